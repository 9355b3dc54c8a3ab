import re
from fractions import Fraction
from random import Random

import pytest
import sympy as sp
from claims import FALSE, TRUE, TRUE_IN_CASES, finding
from flint import arb, ctx

from derive.formula.language import to_sympy
from derive.prover.algebra.linear import Row, impossible
from derive.prover.domains import CALCULUS
from derive.prover.enclosure import Enclosure
from derive.support.errors import InputError


def at(text, point):
    """A formula at a point, by SymPy alone."""
    return to_sympy(text, {name: to_sympy(value, claims=True) for name, value in point.items()}, claims=True)


@pytest.mark.parametrize("claim", TRUE + TRUE_IN_CASES, ids=lambda claim: claim[0])
def test_true_claims_are_proved(claim):
    assert finding(*claim).verdict == "proved"


@pytest.mark.parametrize("claim", FALSE, ids=lambda claim: claim[0])
def test_false_claims_are_refuted_at_a_point_that_satisfies_the_assumptions(claim):
    found = finding(*claim)
    assert found.verdict == "refuted"
    conditions = [each for each in claim[2:] if not each.startswith("whole")]
    assert all(at(condition, found.counterexample.point) == sp.true for condition in conditions)


@pytest.mark.parametrize(
    "assume",
    [
        ("x > 1", "x < 0"),
        ("x^2 < 0",),
        ("a < b", "b < c", "c < a"),
        ("x == 1", "x == 2"),
        ("sin(x) > 2",),
        ("1 > 2",),
        ("x^2 + y^2 < 1", "x*y > 1"),
        ("sqrt(x) + sqrt(y) < sqrt(x + y)",),
        ("log(x) > x",),
    ],
)
def test_contradictory_assumptions_are_an_error(assume):
    with pytest.raises(InputError, match="contradict"):
        finding("x", "x", *assume)


def test_nothing_is_proved_where_no_point_is_known():
    assert finding("1", "2", "log(x) > sqrt(x)").verdict == "undecided"
    assert finding("sqrt(-1 - x^2)", "log(-1 - x^2)").verdict == "undecided"


def test_an_integral_with_no_closed_form_is_only_supported():
    assert finding("integrate(x^x, (x, 0, 1))", "integrate((1 - t)^(1 - t), (t, 0, 1))").verdict == "supported"


def test_a_sum_says_what_it_takes_for_granted():
    assert finding("sum(1, (k, 3, n))", "n - 2").assuming == ("n is whole", "n >= 3")


def mutants(text, random):
    """The text with one sign, one number or one factor changed."""
    edits = [(match.span(), "+-"[match[0] == "+"]) for match in re.finditer(r"[+-]", text)]
    edits += [(match.span(), str(int(match[0]) + 1)) for match in re.finditer(r"(?<![\w.])\d(?![\w.])", text)]
    edits += [((0, 0), f"{factor}*") for factor in ("2", "(1 + 1e-30)")]
    (start, end), new = random.choice(edits)
    return text[:start] + new + text[end:]


def test_no_mutant_that_became_false_is_proved_or_supported():
    random, refuted = Random(3), 0
    for left, right, *assume in random.sample(TRUE, 40):
        mutant = mutants(right, random)
        found = finding(left, mutant, *assume)
        # The left side equals the original, so the mutant is false wherever it differs from that.
        change = to_sympy(mutant, claims=True).doit() - to_sympy(right, claims=True).doit()
        if "seems false" in found.reason:  # only SymPy's table has the left side to so many digits
            assert left == "integrate(sin(t)/t, (t, 0, oo))" and change != 0
        elif found.verdict != "refuted":
            assert change in (0, sp.nan) or sp.simplify(change) == 0, (left, mutant, found)
        elif found.counterexample.difference:
            point = found.counterexample.point
            assert (at(mutant, point) - at(right, point)).doit().evalf(60) != 0, (left, mutant, point)
            refuted += 1
    assert refuted >= 30


def test_an_enclosure_holds_the_value_at_higher_precision():
    random, checked = Random(1), 0
    for left, *_ in TRUE:
        expression = to_sympy(left, claims=True)
        if not expression.has(*CALCULUS):
            point = {
                symbol: sp.Rational(random.randint(1001, 1999), 2000)
                for symbol in sorted(expression.free_symbols, key=str)
            }
            value = expression.subs(point).evalf(200, maxn=1000)
            if value.is_real:
                ball = Enclosure(point, 64).ball(expression)
                with ctx.workdps(200):
                    assert ball.overlaps(arb(str(value), 1e-190)), left
                checked += 1
    assert checked > 20


def test_elimination_never_calls_a_solvable_system_impossible():
    random = Random(2)
    for _ in range(100):
        point = {name: Fraction(random.randint(-5, 5)) for name in "abc"}
        weights = [
            {name: Fraction(random.choice((-2, -1, 1, 3))) for name in random.sample("abc", 2)} for _ in range(5)
        ]
        rows = [Row(row, -sum(w * point[name] for name, w in row.items()), False) for row in weights]
        assert not impossible(rows)
        assert impossible([*rows, Row({name: -w for name, w in rows[0].weights.items()}, -rows[0].constant, True)])
