import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import sympy
from oracle import mp, worst_error
from paths import CASES
from scipy.interpolate import PchipInterpolator
from smooth_models import BASE, SHAPES, SIGMOID_ROOT, helped

import hedgepoint as hp
from derive.model.symbols import x
from derive.two_state.antiderivative import antiderivative
from numeric.symbolic import eta_integral

# Each formula costs a compilation, so C runs the shapes that share the sigmoid's, and a few more.
IN_C = [name for name, shape in SHAPES.items() if shape.defection == SHAPES["sigmoid"].defection and name != "bands"]
IN_C += ["nearly a step", "weibull", "singular at zero", "a root between the ends", "table"]


@pytest.mark.parametrize("name", SHAPES)
def test_shapes_agree_with_nested_quadrature_within_their_error_estimate(name):
    shape = SHAPES[name]
    expected = shape.expected()
    for backend in (
        ["numpy"]
        + ["c"] * (name in IN_C)
        + ["mpmath"] * (name in ("kinks", "triple root", "0/0 at zero", "unbounded backlog"))
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results = hp.evaluate(shape.model, backend)
        error, key = worst_error(results, expected)
        assert error < min(1e-10, max(results.error_estimate, 1e-12)), (backend, key)
        assert ["not monotone" in str(warning.message) for warning in caught] == [True] * (name == "not monotone")


@pytest.mark.parametrize("backend", ["c", "numpy", "mpmath"])
@pytest.mark.parametrize("name", ["sigmoid", "weibull"])
def test_reference_cases(name, backend):
    expected = json.loads((CASES / f"{name}.json").read_text())
    error, key = worst_error(hp.evaluate(hp.load(CASES / f"{name}.toml"), backend), expected)
    assert error < 1e-9, key


def test_forty_digits_for_a_linear_b():
    # With B = −x/5 the flux below 0 is (1 − x/5)^(5/6)·(1 + x/3)^(1/6), which mpmath can integrate.
    rate, third = mp.mpf(1) / 20, mp.mpf(1) / 3
    rise, fall, eta = mp.mpf(3) / 10, mp.mpf(9) / 10, -(third**2)

    def below_zero(u):
        point = 3 * (u**6 - 1)
        flux = (1 - point / 5) ** (5 * third / 2) * u
        return flux * (1 / (rise * (1 - point / 5)) + 1 / (fall * u**6)) * 18 * u**5

    total = mp.quad(below_zero, [0, 1]) + mp.expm1(4 * eta) / eta * (1 / rise + 1 / fall) + mp.exp(4 * eta) / rate
    results = hp.evaluate(SHAPES["linear"].model, digits=40)
    assert abs(results.mass_upper / (mp.exp(4 * eta) / rate / total) - 1) < 1e-40
    assert abs(results.lower_level + 3) < 1e-40


def test_the_density_is_infinite_at_the_root_with_the_derived_exponent():
    evaluator = hp.compile(SHAPES["sigmoid"].model, "numpy")
    with pytest.warns(hp.HedgepointWarning, match="relative error"):
        _, high = evaluator.densities(SIGMOID_ROOT + np.array([1e-6, 1e-7]))
    exponent = 0.05 / (1.5 * 0.5 * 0.6 * 0.4)
    assert np.log10(high[0] / high[1]) == pytest.approx(exponent - 1, abs=1e-5)


def test_a_threshold_at_the_root_changes_nothing_and_one_a_hair_above_is_flagged():
    model = SHAPES["sigmoid"].model
    alone = hp.evaluate(model)
    at_root = hp.evaluate(replace(model, **helped(alone.lower_level)))
    assert (at_root.profit, at_root.mass_lower) == (pytest.approx(alone.profit, rel=1e-12), 0)
    with pytest.warns(hp.HedgepointWarning, match="relative error may be as large"):
        above = hp.evaluate(replace(model, **helped(alone.lower_level + 1e-11)))
    assert above.mass_lower > 1e-4


@pytest.mark.parametrize("backend", ["c", "numpy"])
def test_parameters_are_arrays(backend):
    results = hp.compile(SHAPES["sigmoid"].model, backend)(parameters={"γ": [[0.5], [2000]], "x0": [-3, -2]})
    assert results.profit.shape == (2, 2)
    assert results.profit[1, 0] == hp.evaluate(SHAPES["nearly a step"].model, backend).profit


def test_b_as_a_sympy_expression():
    position, steepness = sympy.symbols("x gamma")
    defection = hp.Formula(1 / (1 + sympy.exp(steepness * (position + 3))), {"gamma": 0.5})
    profit = hp.evaluate(replace(BASE, defection=defection), "numpy").profit
    assert profit == pytest.approx(hp.evaluate(SHAPES["sigmoid"].model).profit, rel=1e-13)


@pytest.mark.parametrize(
    ("defection", "point"),
    [
        (hp.Formula("backlog/5 - 0.01"), "just below x = 0"),
        (hp.Formula("1.5 + backlog"), "just below x = 0"),
        (hp.Formula("sqrt(1 - backlog)/4"), "at x = -1"),
        (hp.Formula("piecewise(backlog < 1, 0.1, backlog < 2, -0.1, 1)"), "at x = -1"),
        (hp.Staircase("0.3 - backlog/5", {}, 4, 1), "at x = -2"),
    ],
)
def test_a_b_that_leaves_its_range_is_refused_with_the_point(defection, point):
    with pytest.raises(hp.InputError, match=rf"defection.formula: B is undefined or outside \[0, 1\].*{point}\."):
        hp.evaluate(replace(BASE, defection=defection), "numpy")


def test_a_b_that_stays_too_low_has_no_steady_state():
    with pytest.raises(hp.InputError, match="backlog grows without bound"):
        hp.evaluate(replace(BASE, defection=hp.Formula("0.3*(1 - exp(x))")), "numpy")


def test_a_drift_that_dies_away_above_a_threshold_leaves_no_trace_of_it():
    # While the plant is down nothing runs above −1, and by −0.8 nobody orders either.
    sources = [hp.Source("plant", 2, 3, 0.05, 1.6), hp.Source("sub", 1.1, 2)]
    formula = hp.Formula("1 - exp(-(backlog/scale)^shape)", {"scale": 0.34, "shape": 4.5})
    with_it, without = (
        hp.evaluate(hp.Model(hp.ConstantDemand(1), sources, formula, 0.1, 0.2, hp.Policy([0, 4], [0, last])), "numpy")
        for last in (-1, -np.inf)
    )
    assert with_it.backlog == pytest.approx(without.backlog, rel=1e-11) and with_it.backlog > 0


def test_a_firm_that_never_keeps_up_is_refused_whatever_b_does_at_zero():
    model = replace(BASE, sources=[hp.Source("plant", 0.2, 3)], policy=hp.Policy([-2], [4]))
    with pytest.raises(hp.InputError, match="never rises"):
        hp.evaluate(replace(model, defection=hp.Formula("0.1*backlog^a/(2 + backlog^a)", {"a": 2.5})), "numpy")


def test_a_table_of_steps_is_the_same_as_steps():
    table, steps = hp.Table([0, 1, 2.5], [0.1, 0.3, 0.8], "step"), hp.Steps([-1, -2.5], [0.1, 0.3, 0.8])
    assert hp.evaluate(replace(BASE, defection=table)).profit == hp.evaluate(replace(BASE, defection=steps)).profit


def test_staircases_converge(cli, tmp_path):
    plot = tmp_path / "cost.png"
    cost = cli("staircase", CASES / "sigmoid.toml", "--steps", 10, 1000, 100_000, "--plot", plot, "--json").json
    reference = json.loads((CASES / "sigmoid_staircase.json").read_text())
    assert cost["depth"] == 16.8
    assert cost["exact"]["backlog"] * (1 + cost["errors"]["backlog"][0]) == pytest.approx(
        reference["backlog"], rel=1e-12
    )
    for key in ("profit", "backlog", "fill_rate"):
        coarse, finer, finest = np.abs(cost["errors"][key])
        assert finest < 2e-6 and finest < finer < coarse
    assert plot.stat().st_size > 10_000
    assert cli("staircase", CASES / "lost_sales.toml").status == 2


@pytest.mark.parametrize(
    "defection", [-x / 5, 1 / (1 + sympy.exp(x / 2 + sympy.S(3) / 2)), sympy.tanh(-x / 3), x**2 / 15]
)
def test_closed_forms_are_real_and_agree_with_quadrature(defection):
    eta = 1 / (15 * (1 - defection) - 6) - 1 / (6 - 3 * (1 - defection))
    closed = antiderivative(eta)
    difference = (closed.subs(x, 0) - closed.subs(x, -1)).evalf(20)
    assert float(difference) == pytest.approx(float(mp.quad(sympy.lambdify(x, eta, "mpmath"), [-1, 0])), rel=1e-12)


def test_the_choice_of_method_is_explained(monkeypatch):
    table = eta_integral.explain(SHAPES["table"].model)
    assert table.antiderivative.has(sympy.log) and "quadrature is off by" in table.reason
    monkeypatch.setattr(eta_integral, "SECONDS", 0.01)
    weibull = eta_integral.explain(SHAPES["weibull"].model)
    assert weibull.antiderivative is None and "no closed form in 0.01 s" in weibull.reason


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_the_backlog_in_an_exponent(backend):
    geometric, exponential = (
        hp.evaluate(replace(BASE, defection=hp.Formula(text)), backend)
        for text in ("1 - 0.8^backlog", "1 - exp(-x*log(0.8))")
    )
    assert geometric.backlog == pytest.approx(exponential.backlog, rel=1e-11)
    assert geometric.lower_level == pytest.approx(-np.log(0.4) / np.log(0.8), rel=1e-14)


@pytest.mark.parametrize("level", [0.5, 1])
def test_a_constant_formula_is_one_step(level):
    formula, step = (
        hp.evaluate(replace(BASE, defection=own), "numpy") for own in (hp.Formula(str(level)), hp.Steps([], [level]))
    )
    assert worst_error(formula.flat(), step.flat())[0] < 1e-12


def test_an_endless_region_is_listed_once():
    stocked, endless = hp.compile(SHAPES["no supply while down"].model, "numpy").regions()
    assert (stocked.top, endless.top, endless.bottom, endless.exponent) == (4, 0, -np.inf, np.inf)


@pytest.mark.parametrize("text", ["1 - (1 - exp(-backlog^k))/backlog^k", "1 + expm1(-backlog^k)/backlog^k"])
def test_a_formula_that_cancels_at_zero_and_has_no_series_is_refused(text):
    formula = hp.Formula(text, {"k": 0.5})
    with pytest.raises(hp.InputError, match="loses all its digits just below x = 0"):
        hp.evaluate(replace(BASE, defection=formula), "numpy")


@pytest.mark.parametrize("backend", ["c", "numpy", "mpmath"])
@pytest.mark.parametrize(
    "shares", [(0.1, 0.7), (0, 0.02, 0.9), (0, 0.3, 0.3, 0.35, 0.9, 1), (0.2, 0.25, 0.01, 0.8, 0.75), (0.9,)]
)
@pytest.mark.filterwarnings("ignore:.*not monotone")
def test_a_monotone_cubic_is_that_of_scipy(shares, backend):
    rows, points = [0, 0.7, 1, 2.5, 5, 5.5][: len(shares)], np.linspace(0.01, 7, 40)
    cubic = PchipInterpolator(rows, shares) if len(rows) > 1 else lambda backlog: 0 * backlog + shares[0]
    evaluator = hp.compile(replace(BASE, defection=hp.Table(rows, shares, "pchip")), backend)
    assert evaluator.defection(-points) == pytest.approx(cubic(np.minimum(points, rows[-1])), abs=1e-15)


def test_a_monotone_cubic_has_derivatives_by_its_rows():
    rows, shares = np.array([0, 0.7, 1, 2.5, 5]), np.array([0.05, 0.1, 0.3, 0.35, 0.9])
    evaluator = hp.compile(replace(BASE, defection=hp.Table(rows, shares, "pchip")), "numpy")
    slopes = evaluator.jacobian("profit")["profit"]
    for name, values in (("levels", shares), ("breakpoints", -rows[1:])):
        more, less = (evaluator(**{name: values + step * np.eye(len(values))}).profit for step in (1e-6, -1e-6))
        assert slopes[name] == pytest.approx((more - less) / 2e-6, abs=1e-8)
