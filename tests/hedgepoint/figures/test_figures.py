"""The figures against what the paper's text says of them, and against a separate solver's values."""

import numpy as np
import pytest
from pytest import approx

from hedgepoint.figures import behavior, illustrations, subcontracting
from hedgepoint.figures.readings import CAPTION, EXACT_RULE, RULE, STEPPED

NOISE = 1e-7


@pytest.fixture(autouse=True)
def fewer_values_of_cv(monkeypatch):
    for module in (behavior, subcontracting):
        monkeypatch.setattr(module, "CV", np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5.5]))


def rises(values):
    return np.diff(values).min() > -NOISE and values[-1] > values[0] + NOISE


def falls(values):
    return rises(-np.asarray(values))


def only_curve(plate):
    [curve] = plate.curves.values()
    return curve


def ours(plate):
    return list(plate.quote.ours.values())


def test_the_steps_follow_the_sigmoid_and_the_rule_gives_steps_of_six_tenths():
    exact, (steps, _) = only_curve(illustrations.figure_1()), illustrations.figure_4().curves.values()
    x = exact["x"]
    assert exact["defection"] == approx(np.where(x < 0, 1 / (1 + np.exp(0.5 * (x + 10))), 0))
    assert len(np.unique(steps["defection"])) == 12 and falls(steps["defection"])
    assert abs(steps["defection"] - exact["defection"]).max() < 0.15
    assert RULE.numbers(-3) == approx((np.log(999) / 3, 0.6))


def test_the_relative_cost_is_convex_and_its_slope_meets_the_unit_profits_at_the_levels():
    low, high = illustrations.figure_2().curves.values()
    assert np.diff(low["slope"]).min() > -1e-4 and np.diff(high["slope"]).min() > -1e-4
    assert (low["slope"][-1], high["slope"][0]) == approx((3, 1), abs=0.01)


def test_defection_leaves_one_subcontractor_of_three_in_use():
    for figure, lowest, used in ((illustrations.figure_5, -4, 3), (illustrations.figure_6, -1.5, 1)):
        path = only_curve(figure())
        assert (path["x"].min(), path["x"].max()) == approx((lowest, 4))
        assert sum(path[f"source_rate.{place}"].any() for place in (1, 2, 3)) == used


def test_the_waits_are_as_the_text_describes_them():
    curves = illustrations.figure_7().curves
    a, b, c = (curves[name] for name in (f"(a) {RULE.name}", f"(b) {CAPTION.name}", f"(c) {RULE.name}"))
    assert a["wait_min"] == approx(-a["x"] / 0.6) and a["wait_max"] == approx(-a["x"] / 0.6)
    assert b["wait_min"] == approx(-b["x"] / 1.1) and b["wait_max"] == approx(-b["x"] / 0.6)
    assert c["wait_min"][-20:] == approx(c["wait_max"][-20:]) and c["wait_min"][0] < c["wait_max"][0] / 2


def test_longer_cycles_bring_fewer_and_longer_deliveries():
    assert falls(only_curve(behavior.figure_8([RULE]))["interventions"])
    durations = only_curve(behavior.figure_9([RULE]))
    assert rises(durations["duration_case_1"])
    # A subcontractor that can meet all demand runs until the high state ends.
    assert durations["duration_case_2"] == approx(durations["cycle"] / 2)


def test_impatience_costs_sales_and_raises_both_levels():
    curve = only_curve(behavior.figure_10([CAPTION]))
    assert all(falls(curve[key]) for key in ("profit", "service_level", "backlog"))
    assert all(rises(curve[key]) for key in ("inventory", "upper_level", "lower_level"))


def test_with_costly_stock_and_no_patience_the_levels_meet_at_zero():
    curve = only_curve(behavior.figure_11())
    assert not curve["upper_level"].any()
    assert curve["lower_level"] == approx(curve["policy.high.2"]) and rises(curve["lower_level"])
    assert curve["lower_level"][-1] == approx(0, abs=1e-3)


def test_variability_costs_sales_and_raises_stock_only_at_first():
    patient = only_curve(behavior.figure_12([RULE]))
    lost_sales = list(behavior.figure_13().curves.values())
    for curve in (patient, *lost_sales):
        assert falls(curve["profit"]) and falls(curve["service_level"])
        for key in ("inventory", "upper_level"):
            assert rises(curve[key][curve["cv"] <= 1.5]) and falls(curve[key][curve["cv"] >= 2])
    assert rises(patient["backlog"]) and patient["lower_level"] == approx(-2.4)
    assert not any(curve[key].any() for curve in lost_sales for key in ("backlog", "lower_level"))


def test_a_higher_holding_cost_lowers_both_levels():
    plate = behavior.figure_14(STEPPED)
    assert ours(plate) == [[0, -0.6, -1.2], [0]]
    assert plate.quote.cells()[2:] == ["0, −0.6, −1.2", "0"]
    curve = plate.curves[RULE.name]
    assert all(falls(curve[key]) for key in ("upper_level", "inventory", "lower_level", "service_level"))
    assert rises(curve["backlog"]) and curve["upper_level"][-1] == curve["inventory"][-1] == 0


def test_the_gain_from_a_subcontractor_falls_from_63_per_cent_to_nothing():
    plate = subcontracting.figure_15(STEPPED)
    assert ours(plate) == approx([0.629, 0.654], abs=5e-4)
    for curve in plate.curves.values():
        assert falls(curve["gain_percent"]) and curve["gain_percent"][-1] == approx(0, abs=NOISE)


def test_a_fee_of_a_fifth_breaks_even_at_two_fifths_of_the_unit_profit():
    plate = subcontracting.figure_16((*STEPPED, EXACT_RULE))
    rule, caption, exact = ours(plate)
    assert rule == approx(0.2001, abs=5e-5) and caption == approx(0.185, abs=5e-4)
    assert caption < exact < rule
    for curve, fee in zip(plate.curves.values(), ours(plate), strict=True):  # the sweep agrees with `option`
        assert np.interp(0.6, curve["exercise_cost"], curve["net_percent_fee_20"]) == approx(100 * fee - 20)


def test_the_option_pays_above_a_cv_that_is_not_the_papers():
    plate = subcontracting.figure_17(STEPPED)
    assert ours(plate) == approx([2.77, 2.97], abs=5e-3)
    for curve, even in zip(plate.curves.values(), ours(plate), strict=True):
        assert ((curve["net_percent"] > 0) == (curve["cv"] > even)).all()


@pytest.mark.parametrize(("reading", "at_cv_2"), [(RULE, 0.75), (CAPTION, 0.62)])
def test_ignoring_the_state_loses_little(reading, at_cv_2):
    plate = subcontracting.figure_18([reading])
    cv, loss = only_curve(plate)["cv"], only_curve(plate)["loss_percent"]
    assert loss[cv == 2].item() == approx(at_cv_2, abs=5e-3)
    assert loss.min() > -NOISE and loss[0] < 0.1
    assert loss.max() - NOISE < 100 * ours(plate)[0] < 1.5


def test_the_slower_server_loses_more_customers():
    equal, *unequal = illustrations.figure_21().curves.values()
    assert equal["defection_1"] == approx(equal["defection_2"])
    assert all((curve["defection_1"] > curve["defection_2"]).all() for curve in unequal)
