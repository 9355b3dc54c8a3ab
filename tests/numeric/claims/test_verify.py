"""`verify` on a user's claims, from a file and from Python."""

from dataclasses import replace
from random import Random

import pytest
import sympy as sp
from paths import EXAMPLES

import hedgepoint as hp
from hedgepoint.files.claim_file import load_claims
from numeric.claims.claim import Claim
from numeric.claims.verification import verify


@pytest.fixture
def check(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "claims.toml").write_text(text, encoding="utf-8")
        return cli("verify", tmp_path / "claims.toml", *flags)

    return run


def test_the_example_is_proved(cli):
    done = cli("verify", EXAMPLES / "claims.toml", "--json", "--seconds", 120)
    assert done.status == 0
    assert [claim["verdict"] for claim in done.json["claims"]] == ["proved"] * len(
        load_claims(EXAMPLES / "claims.toml")
    )


def test_a_false_claim_gives_status_1_and_a_point(check):
    text = '[[claim]]\nleft = "x + x"\nright = "2*x"\n[[claim]]\nname = "root"\nleft = "sqrt(x^2)"\nright = "x"'
    done = check(text, "--json")
    assert done.status == 1
    first, second = done.json["claims"]
    assert (first["name"], first["verdict"], second["verdict"]) == ("1", "proved", "refuted")
    assert float(second["counterexample"]["point"]["x"]) < 0
    assert "Counterexample: At x = -" in check(text).out
    assert check(text, "--only", "1").status == 0


def test_a_claim_that_takes_too_long_is_not_proved(check):
    left = "integrate(sqrt(tan(x))*exp(x^3)/(1 + x^7 + sin(x)^5), (x, 0, a))"
    done = check(f'[[claim]]\nleft = "{left}"\nright = "a"\nassume = ["0 < a < 1"]', "--json", "--seconds", 0.3)
    assert done.status == 1 and done.json["claims"][0]["verdict"] in ("undecided", "refuted")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('left = "x"', "claim '1', right: is missing"),
        ('left = "x"\nright = "x"\nasume = []', "Did you mean assume?"),
        ('left = "x +"\nright = "x"', "left: the formula ends too soon"),
        ('left = "x < 1"\nright = "x"', "not a comparison"),
        ('left = "x"\nright = "x"\nassume = ["x"]', "must be a comparison"),
        ('left = "x"\nright = [1]', "is not a formula"),
        ('left = "x"\nright = "x"\nassume = ["x > 1", "x < 0"]', "contradict"),
        ('left = "derived.etta"\nright = "x"', "Did you mean derived.eta?"),
        ('left = "model.profit"\nright = "1"', "must name its model"),
        ('left = "x"\nright = "x"\nmodel = "absent.toml"', "no such file"),
        ('left = "x"\nright = "x"\nintegers = "n"', "list of names"),
        ('left = "x"\nright = "x"\nsymbols = {derived.y = "y"}', "not an input"),
        ('left = "1 + integrate(x, x)"\nright = "x"', "up to a constant"),
    ],
)
def test_bad_claims_give_status_2(check, body, message):
    done = check(f"[[claim]]\n{body}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err and ".toml" in done.err


def test_a_file_with_no_claims_is_an_error(check):
    assert "has no claims" in check("[demand]\nhigh = 1").err


def test_sympy_symbols_bring_their_assumptions():
    x, p, n = sp.Symbol("x"), sp.Symbol("p", positive=True), sp.Symbol("n", integer=True)
    claims = [
        Claim(sp.Integral(sp.exp(-p * x), (x, 0, sp.oo)), 1 / p, [p > 0]),
        Claim(sp.sqrt(x**2), x),
        Claim(sp.sqrt(x**2), x, x > 0),
        Claim("sin(pi*n)", n - n, integers=["n"]),
        Claim("sin(pi*n)", 0),
    ]
    assert [claim.verdict for claim in verify(claims, seconds=120)] == [
        "proved",
        "refuted",
        "proved",
        "proved",
        "refuted",
    ]


def test_a_verdict_does_not_depend_on_the_claims_before_it():
    positive = ["a > 0", "b > 0"]
    claims = [
        Claim("limit((a*exp(-a*x) + b*exp(-b*x))*exp(b*x), x, oo)", "oo", positive, "first"),
        Claim("limit(exp(a*x)/(exp(a*x) + exp(b*x)), x, oo)", "0", positive, "second"),
        Claim("limit(exp(a*x)/(exp(a*x) + exp(b*x)), x, oo)", "0", ["a < b"], "ordered"),
        Claim("sum(a^k, (k, 0, oo))", "1/(1 - a)", ["a > 0", "a != 1"], "diverges"),
        Claim("sum(a^k, (k, 0, oo))", "1/(1 - a)", ["0 < a < 1"], "converges"),
        Claim("a + b", "2", ["a*b > 1", "a^2 + b^2 < 2.001"], "nonlinear"),
    ]
    orders = [claims, claims[::-1], Random(0).sample(claims, len(claims))]
    first, *others = ({each.name: each for each in verify(order, seconds=120)} for order in orders)
    assert [each.verdict for each in first.values()] == ["refuted", "refuted", "proved", "refuted", "proved", "refuted"]
    assert others == [first, first]


def test_the_engines_names_capture_no_plain_symbol():
    found = verify(
        [Claim("derived.eta", "eta", name="plain"), Claim("profit + X", "X + profit", name="own")], seconds=120
    )
    assert (found["plain"].verdict, found["own"].verdict) == ("refuted", "proved")


def test_a_closed_form_of_the_lost_sales_profit():
    model = hp.load(EXAMPLES / "lost_sales.toml")
    model = replace(model, sources=model.sources[:1], policy=hp.Policy([6], [6]))
    total = "(20 + 20*exp(-Z/35) + 120*(1 - exp(-Z/35)))"
    profit = f"3*(0.8 - 10*exp(-Z/35)/{total}) - 0.1*(4200 - (100*Z + 4200)*exp(-Z/35))/{total}"
    level = {"policy.low.0": "Z", "policy.high.0": "Z"}
    claims = [Claim("model.profit", form, model=model, symbols=level) for form in (profit, f"{profit} + Z/1e30")]
    assert [claim.verdict for claim in verify(claims, seconds=120)] == ["proved", "refuted"]


def test_a_models_own_numbers_are_a_point_that_satisfies_its_conditions():
    model = hp.load(EXAMPLES / "two_subcontractors.toml")
    claim = Claim("model.profit", "0", model=model, symbols={"source.0.capacity": "c"})
    found = verify(claim, seconds=120)["1"]
    assert found.verdict == "refuted" and float(found.counterexample.point["c"]) == model.sources[0].capacity
    assert float(found.counterexample.left) == pytest.approx(1.6067294085643533, rel=1e-13)


def test_no_claim_is_judged_against_a_closed_form_that_does_not_apply():
    # With spare capacity and the higher threshold in high demand, x moves between 1 and 2, and does not stay at 1.
    model = hp.Model(
        hp.Demand(2, 0.5, 0.2, 0.1), [hp.Source("plant", 3, 5)], hp.Steps([], [1]), 0.2, 0, hp.Policy([1], [2])
    )
    with pytest.raises(hp.InputError, match="no closed form"):
        hp.verify([hp.Claim("model.inventory", "1", model=model)])


def test_calculus_may_not_take_a_models_input_where_its_closed_form_fails():
    model = hp.load(EXAMPLES / "lost_sales.toml")
    own = {"model": model, "symbols": {"policy.low.0": "Z", "policy.high.0": "Z"}}
    below = hp.Claim("limit(1/model.mass_upper, Z, 0)", "10*exp(-1.5/35) - 3*exp(-3/21) - 5", **own)
    across = hp.Claim("integrate(model.upper_level, (Z, 0, 2))", "2", **own)
    within = hp.Claim("limit(model.mass_upper, Z, oo) + integrate(model.upper_level, (Z, 2, 4))", "6", **own)
    verdicts = list(hp.verify([below, across, within]))
    assert [own.verdict for own in verdicts] == ["undecided", "undecided", "proved"]
    assert "Z may leave that range" in verdicts[0].reason
