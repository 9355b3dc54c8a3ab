import warnings

import pytest
from paths import ROOT

import hedgepoint as hp


@pytest.mark.parametrize(
    "vary",
    [
        lambda model: hp.compile(model, "numpy").at({"source.0.capacity": 0.7}),
        lambda model: hp.sensitivity(model, "profit", "numpy"),
        lambda model: hp.sweep(model, {"source.plant.capacity": [0.7]}),
    ],
    ids=["an override", "a derivative", "a sweep"],
)
def test_varying_the_capacity_says_that_lead_times_do_not_follow_it(tmp_path, vary):
    (tmp_path / "times.csv").write_text("lead_time,defection\n0,0.1\n2,0.8\n")
    settings = {"defection.table": str(tmp_path / "times.csv"), "defection.between": "step"}
    model = hp.load(ROOT / "examples/survey.toml", settings)
    with warnings.catch_warnings(action="error"):
        hp.compile(model, "numpy").at({"source.1.capacity": 0.1, "demand.high": 1.4})
    with pytest.warns(hp.HedgepointWarning, match="stay fixed as the capacity varies"):
        vary(model)
