"""A model's path stands for the model."""

import inspect
import pickle
import subprocess
import sys

import pytest
from paths import CASES

import hedgepoint as hp

MODEL = CASES / "lost_sales.toml"
LOG = {"backlog": [1, 2, 4], "customers": [400, 300, 100], "left": [88, 118, 63]}
# The other arguments of each public name that takes a model.
ARGUMENTS = {
    "Evaluator": {},
    "compile": {},
    "derive": {},
    "evaluate": {},
    "fit": {"log": LOG, "formula": "1 - exp(-backlog/scale)"},
    "formulas": {},
    "network": {},
    "report": {"out": "report.html"},
    "reproduce": {},
    "sweep": {"vary": {"demand.high": [1.5]}},
    "Claim": {"left": "model.profit", "right": "1"},
    "audit": {},
    "audit_implementation": {"function": hp.evaluate},
    "best_group": {"fees": {"sub1": 1}, "duration": 1},
    "generate": {"target": "numpy", "out": "generated"},
    "optimize": {},
    "option": {"source": "sub1", "duration": 1},
    "relative_value": {"x": 0},
    "run": {},
    "sample_path": {},
    "sensitivity": {},
    "simulate": {},
    "staircase": {},
    "wait": {},
}
PUBLIC = {name: getattr(hp, name) for name in hp.__all__ if name != "HedgepointWarning"}  # it has no signature
TAKERS = [name for name, own in PUBLIC.items() if "model" in inspect.signature(own).parameters]


@pytest.mark.parametrize("name", TAKERS)
def test_the_file_is_read_and_the_signature_and_docstring_say_so(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.toml").write_text(MODEL.read_text().replace("holding_cost", "holding_cots"))
    public = getattr(hp, name)
    for path in ("bad.toml", tmp_path / "bad.toml"):
        with pytest.raises(hp.InputError, match=r"bad\.toml: inventory\.holding_cots"):
            public(model=path, **ARGUMENTS[name])
    with pytest.raises(hp.InputError, match="is a dict, not a Model or the path"):
        public(model={"demand": 1}, **ARGUMENTS[name])
    assert "PathLike" in str(inspect.signature(public).parameters["model"].annotation)
    assert "path" in public.__doc__.partition("model: ")[2].partition("\n")[0]
    assert pickle.loads(pickle.dumps(public)) is public


def test_a_path_gives_the_models_results():
    evaluator = hp.Evaluator(str(MODEL))
    assert evaluator.model == hp.load(MODEL) and isinstance(hp.compile(MODEL), hp.Evaluator)
    assert hp.evaluate(MODEL).profit == evaluator().profit == hp.evaluate(hp.load(MODEL)).profit


def test_a_worker_that_only_unpickles_a_function_reads_paths():
    script = "import pickle, sys; call, path = pickle.load(sys.stdin.buffer); print(call(path).profit)"
    finished = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps((hp.evaluate, MODEL)), capture_output=True
    )
    assert finished.stdout.decode().strip() == str(hp.evaluate(MODEL).profit), finished.stderr
