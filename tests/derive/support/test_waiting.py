import time

import pytest

from derive.support import waiting as module
from derive.support.waiting import waiting


@pytest.fixture(autouse=True)
def audible(monkeypatch):
    monkeypatch.delenv("HEDGEPOINT_QUIET")


def heard(capsys, seconds):
    end, text = time.monotonic() + seconds, ""
    while not text.endswith("\n") and time.monotonic() < end:
        time.sleep(0.01)
        text += capsys.readouterr().err
    return text


def test_a_long_wait_names_its_innermost_work(capsys, monkeypatch):
    monkeypatch.setattr(module, "PATIENCE", 0.05)
    with waiting("running"):
        with waiting("compiling"):
            assert heard(capsys, 30).startswith("hedgepoint: compiling (")
        assert heard(capsys, 30).startswith("hedgepoint: running (")


def test_a_short_wait_and_a_silenced_one_say_nothing(capsys, monkeypatch):
    monkeypatch.setattr(module, "PATIENCE", 0.1)
    with waiting("running"):
        pass
    with waiting("running"), waiting(""), waiting("compiling"):
        assert heard(capsys, 0.3) == ""
    monkeypatch.setenv("HEDGEPOINT_QUIET", "1")
    with waiting("running"):
        assert heard(capsys, 0.3) == ""
