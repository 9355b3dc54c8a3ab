import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from hedgepoint.cli import main

SLOW = tuple(f"tests/{line}" for line in Path(__file__).with_name("slow.txt").read_text().splitlines()[1:])


def pytest_itemcollected(item):
    if item.nodeid.startswith(SLOW):
        item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One cache for the whole run, shared by its workers, and never the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEDGEPOINT_CACHE", str(folder))
        patch.setenv("HEDGEPOINT_QUIET", "1")  # or what stderr holds would depend on the machine's speed
        yield folder


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Finished(status, *capsys.readouterr())

    return call
