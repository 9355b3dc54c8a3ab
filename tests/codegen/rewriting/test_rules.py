import math
import random

import numpy as np
import pytest

from codegen.rewriting.algebra.matching import filled, matches
from codegen.rewriting.algebra.rational import apart, factored, in_powers_of, with_exponents_split
from codegen.rewriting.algebra.terms import collected, total
from codegen.rewriting.algebra.trees import mapped
from codegen.rewriting.errors.reference import true_value
from codegen.rewriting.errors.sampling import Sampler
from codegen.rewriting.moves import Moves
from codegen.rewriting.rules import rules
from derive.formula.syntax import parse, parse_entry
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text
from derive.prover.rewrites import prove_rewrite


def plain(node):
    """A side of a rule, with sin for any function, and a series as what it stands for."""
    node = mapped(node, plain)
    if node.text == "series":
        return filled(node.arguments[0], {"t": node.arguments[1]})
    return Node("sin", node.arguments) if node.kind == "call" else node


def test_every_rule_holds_at_points():
    draw = random.Random(0)
    for rule in rules():
        gaps = []
        for _ in range(60):
            point = {name: draw.choice([-1, 1, 1]) * draw.choice([0.3, 1, 3]) * draw.random() for name in "abcdpq"}
            if (
                not rule.condition
                or true_value(parse_entry(f"piecewise({tree_text(rule.condition)}, 1, 0)"), point) > 0
            ):
                left, right = (float(true_value(plain(side), point)) for side in (rule.left, rule.right))
                gaps += [abs(left - right) / abs(left)] if abs(left - right) >= 0 else []
        assert gaps and max(gaps) < 1e-15, rule.text


def test_the_prover_shows_every_rule():
    unproved = []
    for rule in rules():
        left, right = plain(rule.left), plain(rule.right)
        given, has_a_value = [rule.condition] if rule.condition else [], Node("==", (right, right))
        if all(prove_rewrite(left, right, own, whole_powers=False) is None for own in (given, [*given, has_a_value])):
            unproved.append(rule.text)
    assert unproved == []


@pytest.mark.parametrize(
    ("pattern", "text", "found"),
    [
        ("exp(a) - 1", "y + 3*k - 3*k*exp(2*x)", {("2*x", "-3*k", "y")}),
        ("1 - cos(a)", "1 + cos(x)", set()),
        ("sqrt(a^2 + 1)", "sqrt(1 + 4*x^2)", {("2*x", "1", "0")}),
        ("f(a) - f(1)", "sin(x) - cos(1)", set()),
    ],
)
def test_matching(pattern, text, found):
    every = matches(parse_entry(pattern, frozenset("f")), parse(text))
    assert {tuple(map(tree_text, (names["a"], factor.tree(), total(rest)))) for names, factor, rest in every} == found


def random_formula(draw, depth):
    if not depth:
        return draw.choice(["x", "y", "x", "1", "2", "0.3", "1e-9"])
    shape = draw.choice(
        ["A + B", "A - B", "A*B", "A/B", "-A", "A^2", "A^(-1)", "exp(A - x)", "sqrt(x)*A", "x^(y + 1)*A"]
    )
    return "".join(f"({random_formula(draw, depth - 1)})" if own in "AB" else own for own in shape)


def test_simplifying_keeps_the_value():
    draw, point, tried = random.Random(1), {"x": 0.625, "y": 1.375}, 0
    for _ in range(150):
        tree = parse(random_formula(draw, 3))
        if not 0 < abs(float(value := true_value(tree, point))) < math.inf:
            continue
        forms = [collected(tree), factored(tree), apart(tree), factored(with_exponents_split(tree))]
        for form in (*forms, in_powers_of(tree, parse("x"), parse("y"))):
            assert abs(true_value(parse(tree_text(form)), point) / value - 1) < 1e-15, tree_text(tree)
            tried += 1
    assert tried > 600


def test_no_rule_against_overflow_takes_the_root_of_what_may_be_negative():
    def forms(least):
        tree, ranges = parse("sqrt(a^2 + b)"), {"a": (1, 1e300), "b": (least, 1)}
        samples = Sampler(tree, ranges, [0, 0]).survey(tree, 200)
        with np.errstate(all="ignore"):
            return set(map(tree_text, Moves(samples, ranges, False).steps(tree, samples.points["a"] > 1e200)))

    assert "hypot(a, sqrt(b))" in forms(0) - forms(-1)
