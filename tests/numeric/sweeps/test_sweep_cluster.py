import logging
import socket
import time
import warnings

import numpy as np
import pytest
from paths import CASES
from simulated_models import case

from derive.support.errors import HedgepointWarning, InputError
from hedgepoint.files.sweep_file import write_sweep
from numeric.sweeps import cluster
from numeric.sweeps.plan import Plan

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path):
    vary = {"demand.high": np.linspace(0.1, 2, 40), "source.1.capacity": np.linspace(0, 1, 30)}
    plan = Plan.checked(case("two_subcontractors"), vary, False, False, False)
    write_sweep(plan, tmp_path / "here.csv", None, lambda *_: None)

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health pages, which cannot be turned off
        local_directory=tmp_path / "dask",
        env={"HEDGEPOINT_CACHE": str(tmp_path / "far away")},
    ) as own:
        workers = [psutil.Process(nanny.pid) for nanny in own.workers.values()]
        sockets = [entry for process in (psutil.Process(), *workers) for entry in process.net_connections()]
        assert {entry.laddr.ip for entry in sockets if entry.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

        def lose_a_worker(done, total):
            if done > total / 3 and len(workers) == 2:
                workers.pop().kill()

        write_sweep(plan, tmp_path / "there.csv", own.scheduler_address, lose_a_worker)
    assert len(workers) == 1 and list((tmp_path / "far away").iterdir())
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        finished = cli("sweep", CASES / "single_plant.toml", "--vary", "demand.high=1,2", "--scheduler", address)
    assert finished.status == 2 and "cannot be reached" in finished.err


@pytest.fixture
def small_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as own:
        yield own


def test_a_lost_scheduler_is_named_as_the_cause_with_no_traceback(small_cluster, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    address = small_cluster.scheduler_address
    answers = cluster.on_cluster(abs, range(-1000, 0), address)
    assert next(answers) == 1000
    small_cluster.close()
    with pytest.raises(InputError, match=f"the connection to the cluster at {address} was lost"):
        list(answers)
    assert not [record for record in caplog.records if record.name == "distributed.client"]


def test_a_cluster_that_loses_every_worker_says_what_it_waits_for(small_cluster):
    answers = cluster.on_cluster(time.sleep, [0] + [0.01] * 1000, small_cluster.scheduler_address)
    next(answers)
    small_cluster.scale(0)
    with (
        warnings.catch_warnings(action="error", category=HedgepointWarning),
        pytest.raises(Warning, match="no workers"),
    ):
        list(answers)


def test_a_jobs_own_error_is_not_blamed_on_the_cluster(small_cluster):
    with pytest.raises(ValueError, match="invalid literal"):
        list(cluster.on_cluster(int, ["1", "one"], small_cluster.scheduler_address))
