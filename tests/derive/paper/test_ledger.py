"""The paper's verdicts, and each refutation confirmed without the prover."""

import math
import re
from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from paths import ROOT
from scipy.linalg import expm

import hedgepoint as hp
from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.paper import notation as n
from derive.paper.entry import as_tuple
from derive.paper.indexed import decide_indexed, is_indexed
from derive.paper.ledger import entries, judge
from derive.paper.witnesses import witnesses
from derive.two_state.steady_state import derive_steady_state
from numeric.claims import thresholds, verification
from numeric.claims.verification import verify

ON_A_FIRM = "68 70 72 73 75 79 FR-customers 84 91 91-exact"
AT_A_POINT = (
    "Vd cv x* 10 11 3.2 5.2 5.3 5.3-plant 6.3 6.3-rates 40-range 51 sojourn 60 61 65 86 W delta C exercise buffer "
    "A7 A8 A10"
)


@pytest.fixture(scope="module")
def ledger():
    return verify()


def test_what_is_not_refuted_is_proved(ledger):
    refuted = {*ON_A_FIRM.split(), *AT_A_POINT.split(), "thresholds"}
    assert {claim.name for claim in ledger if claim.verdict == "refuted"} == refuted
    assert {claim.verdict for claim in ledger if claim.name not in refuted} == {"proved"}
    for name in refuted - {"thresholds"}:
        assert (ledger[name].corrected.verdict, ledger[name].holds_when.verdict) == ("proved", "proved"), name
    assert ledger.passed


def test_every_equation_is_accounted_for_once(ledger):
    names = [each.name for each in (*ledger.claims, *ledger.unjudged)]
    assert sorted(int(name) for name in names if name.isdigit()) == list(range(1, 93))
    assert [each.name for each in ledger.unjudged if each.kind == "missing"] == ["24", "25", "27"]


def test_the_errata_page_is_current(ledger, cli):
    page = (ROOT / "docs/errata.md").read_text(encoding="utf-8")
    assert cli("verify", "--format", "markdown").out == page, "hedgepoint verify --format markdown > docs/errata.md"


def test_the_command_explains_one_formula(ledger, cli):
    done = cli("verify", "--only", "68")
    assert done.status == 0 and "Corrected (proved)" in done.out and "1.428571" in done.out
    [claim] = cli("verify", "--only", "cv", "--json").json["claims"]
    assert [round(float(claim["counterexample"][side]), 3) for side in ("left", "right")] == [0.577, 2.981]
    assert cli("verify", "--only", "680").status == 2


def test_a_derivation_that_fails_gives_status_1(cli, monkeypatch):
    altered = derive_steady_state(Dynamics(orders=s.demand * (1 - s.defection / 2)))
    monkeypatch.setattr(verification, "derive_steady_state", lambda: altered)
    done = cli("verify", "--only", "40", "--json")
    assert done.status == 1 and done.json["claims"][0]["verdict"] == "refuted"


@pytest.mark.parametrize("name", AT_A_POINT.split())
def test_a_counterexample_holds_by_plain_substitution(ledger, name):
    found, entry = ledger[name].counterexample, entries(derive_steady_state())[name]

    def value(expression):
        return expression.subs({each: sp.Rational(found.point[each.name]) for each in expression.free_symbols}).doit()

    statement = entry.statements(entry.printed)[0]
    assert all(map(value, statement.assume))
    left, right = float(value(statement.left)), float(value(statement.right))
    assert (left, right) == pytest.approx((float(found.left), float(found.right)), rel=1e-12)
    assert abs(left - right) > 1e-3


def test_the_variance_rate_is_that_of_the_chain(ledger):
    point = {key: float(value) for key, value in ledger["Vd"].counterexample.point.items()}
    up, down = point["lambda_LH"], point["lambda_HL"]
    generator, rates = np.array([[-up, up], [down, -down]]), np.diag([point["mu_L"], point["mu_H"]])
    # The blocks of this exponential are the first two moments of N(t).
    block = np.kron(np.eye(3), generator) + np.kron(np.eye(3, k=1), rates)

    def variance(time):
        moments = expm(block * time)[0]
        return 2 * moments[4:].sum() - moments[2:4].sum() ** 2

    assert (variance(1000) - variance(500)) / 500 == pytest.approx(float(ledger["Vd"].counterexample.right))


def model_at(point):
    def listed(pattern):
        return [float(value) for key, value in point.items() if re.fullmatch(pattern, key)]

    sources = zip(listed(r"source\.\d\.capacity"), listed(r"source\.\d\.unit_profit"), strict=True)
    return hp.Model(
        hp.Demand(*listed(r"demand\..*")),
        [hp.Source(f"source {k}", *numbers) for k, numbers in enumerate(sources)],
        hp.Steps(listed(r"defection\.breakpoints.*"), listed(r"defection\.levels.*")),
        float(point["inventory.holding_cost"]),
        policy=hp.Policy(listed(r"policy\.low.*"), listed(r"policy\.high.*")),
    )


def printed_and_true(model):
    """Each formula typed again from the page, and the evaluator's value for the same quantity."""
    evaluator, demand, sources = hp.compile(model), model.demand, model.sources
    r, regions, low, high = evaluator(), evaluator.regions(), model.policy.low, model.policy.high
    middles = [(each.top + each.bottom) / 2 for each in regions]
    c = [float(evaluator.densities(x)[1]) * math.exp(-each.eta * x) for x, each in zip(middles, regions, strict=True)]
    plant, top, last = sources[0].capacity, math.exp(regions[0].eta * regions[0].top), len(sources) - 1

    def inside(i):
        if i >= len(regions):
            return math.nan
        own = regions[i]
        return sum(
            own.probability_high * (high[i] > each.top) + own.probability_low * (low[i] > each.top)
            for each in regions[1:]
        )

    stocked = [each for each in regions if each.bottom >= 0]
    sales = demand.low * r.mass_upper + sum(
        demand.high * e.probability_high + demand.low * e.probability_low for e in stocked
    )
    topping_up = demand.high * (1 - model.defection.levels[0]) - sum(source.capacity for source in sources[:-1])
    topping_up = min(topping_up, sources[last].capacity)
    above = next(each for each in regions if each.bottom <= high[1])
    crossing = -above.drift_high * c[regions.index(above)] * math.exp(above.eta * high[1])
    return {
        "68": (1, c[1] / c[0]),
        "70": ((1 - r.mass_upper) / c[0] + (demand.high - plant) * top / demand.low_to_high, 1 / c[0]),
        "72": (
            sources[0].unit_profit
            * (1 - c[0] * (plant - demand.low) * (demand.high - plant) / demand.low_to_high * top),
            sources[0].unit_profit * r.source_rate[0],
        ),
        "73": (r.mass_lower + inside(1), r.source_time_used[1]),
        "75": (
            sources[last].unit_profit * (sources[last].capacity * inside(last) + topping_up * r.mass_lower),
            sources[last].unit_profit * r.source_rate[last],
        ),
        "79": (
            r.mass_upper * demand.low
            + sum(source.capacity * (r.mass_lower + inside(i)) for i, source in enumerate(sources))
            + (topping_up - sources[last].capacity) * r.mass_lower,
            r.throughput,
        ),
        "FR-customers": (r.fill_rate, r.served_at_once),
        "84": ((1 - r.fill_rate) ** 2 * r.backlog / max(r.throughput - sales, 1e-9), r.mean_wait),
        "91": (crossing, r.source_starts[1]),
        "91-exact": (crossing, r.source_starts[1]),
    }


@pytest.mark.parametrize("name", ON_A_FIRM.split())
def test_a_counterexample_holds_on_the_evaluator(ledger, name):
    found = ledger[name].counterexample
    printed, true = printed_and_true(model_at(found.point))[name]
    assert (printed, true) == pytest.approx((float(found.left), float(found.right)), rel=1e-10)
    assert abs(printed - true) > 1e-3


def test_the_flow_equations_fail_on_the_solved_chain():
    size, arrival, first, second = 25, 1.0, 1.2, 0.9
    generator = np.zeros((size,) * 4)
    for a, b in product(range(size - 1), repeat=2):
        generator[a, b, a + 1, b] = arrival * ((a < b) + (a == b) / 2)
        generator[a, b, a, b + 1] = arrival * ((b < a) + (a == b) / 2)
    for a, b in product(range(1, size), range(size)):
        generator[a, b, a - 1, b], generator[b, a, b, a - 1] = first, second
    flat = generator.reshape(size**2, -1)
    equations = (flat - np.diag(flat.sum(axis=1))).T
    equations[-1] = 1
    p = np.linalg.solve(equations, np.eye(size**2)[-1]).reshape(size, size)

    def residual(entry, forms):
        gap = as_tuple(forms)[0] - entry.quantity
        known = {"lambda": arrival, "mu_1": first, "mu_2": second, "n_1": 1, "n_2": 3}
        states = {each: sp.sympify(each.name[1:], known) for each in gap.free_symbols if each.name[0] == "p"}
        return float(
            gap.subs(
                {
                    each: p[tuple(map(int, states[each]))] if each in states else known[each.name]
                    for each in gap.free_symbols
                }
            )
        )

    for name in ("A7", "A8", "A10"):
        entry = entries(derive_steady_state())[name]
        assert abs(residual(entry, entry.printed)) > 1e-4 and abs(residual(entry, entry.corrected)) < 1e-12


def test_bands_beat_thresholds_in_the_reference_cases(ledger):
    models = [hp.load(ROOT / f"tests/cases/best_{kind}.toml") for kind in ("bands", "thresholds")]
    assert all(replace(model, policy=None) == thresholds.FIRM for model in models)
    found = ledger["thresholds"].counterexample
    assert [hp.evaluate(model).profit for model in models] == pytest.approx(
        [float(found.left), float(found.right)], abs=1e-6
    )


def mutant(form, random):
    """The form with the sign or size of one term changed, or one index moved."""
    terms = [term for each in sp.ordered(form.atoms(sp.Add)) for term in each.args if not each.is_integer]
    indexed = [
        each for each in sp.ordered(form.atoms(sp.core.function.AppliedUndef)) if each.func in (n.PH, n.PL, n.Psi)
    ]
    changes = [{term: factor * term} for term in terms if term.free_symbols for factor in (-1, 2)]
    changes += [{each: each.func(0)} for each in indexed if each.args[0] != 0]
    changes += [
        {span: sp.Tuple(span[0], span[1] + 1, span[2])}
        for each in sp.ordered(form.atoms(sp.Sum, sp.Product))
        for span in each.limits
    ]
    # A change may undo itself, as a sign does under a square.
    altered = [each for each in map(form.xreplace, changes) if each != form]
    return random.choice(altered) if altered else 2 * form


def test_no_mutant_of_a_true_formula_survives():
    derivation, random = derive_steady_state(), Random(0)
    names = "Ed Vd 10 47 48 53 eta 55 67 68 70 X 71 72 73 75 76 Q 77 78 FR 81 83 91 delta A6 A7"
    for entry in map(entries(derivation).get, names.split()):
        true = entry.printed if entry.corrected is None else entry.corrected
        altered = mutant(true, random)
        assert altered != true, entry.name
        assert judge(entry, altered, derivation).verdict == "refuted", (entry.name, altered)


@pytest.mark.parametrize("name", ["68", "73", "77", "91"])
def test_the_proof_for_every_size_rejects_a_mutant_without_a_firms_help(name):
    derivation, random = derive_steady_state(), Random(1)
    entry = entries(derivation)[name]
    [statement] = entry.statements(mutant(entry.printed if entry.corrected is None else entry.corrected, random))
    assert is_indexed(statement) and decide_indexed(statement, witnesses(derivation)).verdict == "refuted"
    assert decide_indexed(statement, [], must_apply=False).verdict == "undecided"
