"""The calls whose values are stored in `pickles/`. Run as a script, it stores those that have no file yet."""

import pickle
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import hedgepoint as hp

HERE = Path(__file__).parent


def stored_model(name):
    return replace(hp.load(HERE / f"{name}.toml"), file=f"{name}.toml")


def with_defection(defection):
    demand, sources = hp.Demand(1.5, 0.3, 0.05, 0.05), [hp.Source("plant", 0.6, 3)]
    return hp.Model(demand, sources, defection, 0.1, 0.02, hp.Policy([4], [4]))


def unreliable():
    sources = [hp.Source("plant", 1.5, 3, failure_rate=0.05, repair_rate=0.1), hp.Source("sub", 0.5, 2)]
    return hp.Model(hp.ConstantDemand(1), sources, hp.Steps([-2], [0.2, 1]), 0.1, policy=hp.Policy([3, None], [3, 0]))


def refusal():
    try:
        with_defection(hp.Steps([1], [2]))
    except hp.InputError as error:
        return error


def implementation(model):
    return {"profit": hp.evaluate(model).profit}


def reproduction():
    with tempfile.TemporaryDirectory() as folder:
        return replace(hp.reproduce([1], folder), files=(Path("figures/index.html"),))


def lost_sales():
    return stored_model("lost_sales")


CALLS = {
    "model_steps": lost_sales,
    "model_bands": lambda: stored_model("bands"),
    "model_table": lambda: stored_model("survey"),
    "model_formula": lambda: with_defection(hp.Formula("1 - exp(-backlog/p)", {"p": 4})),
    "model_staircase": lambda: with_defection(hp.Staircase("1 - exp(-backlog/p)", {"p": 4}, 10, 0.5)),
    "model_unreliable": unreliable,
    "model_no_policy": lambda: replace(lost_sales(), policy=None),
    "evaluator": lambda: hp.compile(lost_sales(), "numpy", threads=1),
    "evaluator_digits": lambda: hp.compile(lost_sales(), digits=25),
    "results": lambda: hp.evaluate(lost_sales()),
    "results_smooth": lambda: hp.evaluate(stored_model("survey")),
    "results_digits": lambda: hp.evaluate(lost_sales(), digits=25),
    "results_batch": lambda: hp.compile(lost_sales())(only=["profit", "source_rate"], demand_high=np.array([1.4, 1.6])),
    "regions": lambda: hp.compile(lost_sales()).regions(),
    "run": lambda: hp.run(replace(lost_sales(), policy=None)),
    "sensitivity": lambda: hp.sensitivity(lost_sales(), "profit"),
    "staircase": lambda: hp.staircase(CALLS["model_formula"](), [5, 10]),
    "claim": lambda: hp.Claim("model.profit", "1", ["Z > 0"], "one", ["n"], lost_sales(), {"policy.low.0": "Z"}),
    "verification": lambda: hp.verify([hp.Claim("sqrt(x^2)", "x"), hp.Claim("2*x", "x + x")]),
    "verification_paper": lambda: hp.verify(only=["68", "24"]),
    "document": lambda: hp.derive(lost_sales()),
    "audit": lambda: hp.audit(lost_sales(), scan="demand.high", values=[1.4, 1.6]),
    "audit_expression": lambda: hp.audit_expression("(exp(x) - 1)/x", {"x": (-1, 1)}, samples=40),
    "audit_implementation": lambda: hp.audit_implementation(implementation, lost_sales(), points=8),
    "optimum": lambda: hp.optimize(lost_sales()),
    "option": lambda: hp.option(lost_sales(), "sub1", 10),
    "best_group": lambda: hp.best_group(lost_sales(), {"sub1": 1}, 10),
    "simulation": lambda: hp.simulate(lost_sales(), switches=2000),
    "sample_path": lambda: hp.sample_path(lost_sales(), switches=10),
    "wait": lambda: hp.wait(stored_model("bands"), -1),
    "sweep": lambda: hp.sweep(lost_sales(), {"demand.high": [1.4, 1.6]}, optimize=True),
    "queue": lambda: hp.queue(1, [1, 1], longest=5),
    "reproduction": reproduction,
    # The picture is Matplotlib's, whose pickles do not outlive its versions.
    "network": lambda: replace(hp.network(with_defection(hp.Steps([], [1]))), picture=None),
    "error": refusal,
    "warning": lambda: hp.HedgepointWarning("B is not monotone"),
}

if __name__ == "__main__":
    for name, call in CALLS.items():
        if not (path := HERE / "pickles" / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(call()))
