"""What a release pickled opens, whole, and is as usable as a fresh value."""

import dataclasses
import pickle
import subprocess
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from pickled import CALLS

import hedgepoint as hp

HERE = Path(__file__).parent
CLASSES = [tuple(line.split()) for line in (HERE / "pickled_classes.txt").read_text().splitlines()]


def opened(name):
    return pickle.loads((HERE / "pickles" / f"{name}.pickle").read_bytes())


def missing_fields(value):
    """Unpickling skips `__init__`, so a field that was added with no default on its class is simply absent."""
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if hasattr(value, field.name):
                yield from missing_fields(getattr(value, field.name))
            else:
                yield f"{type(value).__name__}.{field.name}"
    elif isinstance(value, Mapping | list | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from missing_fields(part)


@pytest.mark.parametrize("name", CALLS)
def test_a_pickle_opens_whole_and_shows_itself(name):
    value = opened(name)
    assert list(missing_fields(value)) == []
    assert repr(pickle.loads(pickle.dumps(value))) == repr(value)
    views = [view for view in ("__str__", "_repr_html_", "_repr_markdown_") if hasattr(type(value), view)]
    assert name == "network" or all(getattr(value, view)() for view in views)


def test_a_field_with_no_default_is_noticed():
    model = opened("model_steps")
    del model.sources[0].__dict__["capacity"]
    assert list(missing_fields(model)) == ["Source.capacity"]


@pytest.mark.parametrize("name", [name for name in CALLS if name.startswith("model_")] + ["claim"])
def test_a_pickled_input_equals_a_fresh_one(name):
    stored = opened(name)
    assert stored == CALLS[name]() == dataclasses.replace(stored)


def test_a_pickled_model_keeps_its_decimals():
    assert hp.evaluate(opened("model_steps"), digits=25).profit == pytest.approx(
        opened("results_digits").profit, 1e-24, 0
    )


@pytest.mark.parametrize("name", ["results", "results_smooth", "results_digits", "results_batch"])
def test_pickled_results_equal_fresh_ones(name):
    stored, fresh = opened(name), CALLS[name]()
    assert list(stored) == list(fresh) and np.all(stored.status == 0) and np.all(stored.error_estimate < 1e-10)
    for key in stored:
        np.testing.assert_allclose(np.array(stored[key], float), np.array(fresh[key], float), rtol=1e-10)


def test_a_pickled_evaluator_keeps_its_options():
    plain, exact = opened("evaluator"), opened("evaluator_digits")
    assert (plain.backend, exact.backend) == ("numpy", "mpmath")
    assert plain().profit == pytest.approx(opened("results").profit, 1e-13)
    assert exact().profit == pytest.approx(opened("results_digits").profit, 1e-24, 0)


def test_pickled_findings_keep_their_meaning():
    assert [claim.verdict for claim in opened("verification")] == ["refuted", "proved"]
    assert opened("run").passed and opened("run").optimum.results.profit == opened("optimum").results.profit
    assert isinstance(opened("error"), hp.InputError) and opened("error").faults[0].key == "defection.breakpoints.0"
    assert opened("document").render("latex").startswith(r"\documentclass")


@pytest.mark.parametrize("name", ["sensitivity", "error", "model_steps"])
def test_a_pickle_opens_before_hedgepoint_is_imported(name):
    script = "import pickle, sys; print(repr(pickle.load(sys.stdin.buffer)))"
    content = (HERE / "pickles" / f"{name}.pickle").read_bytes()
    finished = subprocess.run([sys.executable, "-X", "utf8", "-c", script], input=content, capture_output=True)
    assert finished.stdout.decode().strip() == repr(opened(name)), finished.stderr


@pytest.mark.parametrize(("module", "name"), CLASSES)
def test_a_pickled_class_is_found_under_each_name_that_it_has_had(module, name):
    found = getattr(import_module(module), name)
    assert (found.__module__, found.__name__) in CLASSES, "pickles now hold this name too, so add it to the list"
