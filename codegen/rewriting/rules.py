"""The rewrites, one to a line. A test has the prover show each of them.

A rule holds wherever both of its sides have a value, and the condition after `if` is met. The search applies it
regardless, since samples weed out a misuse, and what it offers in the end is proved afresh.

A sum on the left matches two terms of any sum, after their common factor is taken out. `algebra/matching.py` says what
`f`, `p` and `q` match. `series(g, u)` is g at t = u, computed by a polynomial where u is near 0.
"""

from functools import cache
from typing import NamedTuple

from derive.formula.syntax import parse_entry
from derive.formula.tree import Node

_CANCELLATION = """
    exp(a) - 1                  ->  expm1(a)
    exp(a) - exp(b)             ->  exp(b)*expm1(a - b)
    exp(a)                      ->  1 + expm1(a)
    expm1(a) - expm1(b)         ->  exp(b)*expm1(a - b)
    expm1(a) + expm1(b)         ->  expm1(a + b) - expm1(a)*expm1(b)
    expm1(a)                    ->  exp(a) - 1
    1 + expm1(a)                ->  exp(a)
    a^c - 1                     ->  expm1(c*log(a))
    a^c - 1                     ->  expm1(c*log1p(a - 1))
    a^c - b^c                   ->  b^c*expm1(c*log1p((a - b)/b))       if b > 0
    a^b - a^c                   ->  a^c*expm1((b - c)*log(a))
    a^c                         ->  exp(c*log(a))
    a^c                         ->  exp(c*log1p(a - 1))
    a^c                         ->  1 + expm1(c*log(a))
    a - 1                       ->  expm1(log(a))

    log(a)                      ->  log1p(a - 1)
    log1p(a)                    ->  log(1 + a)
    log(a) - log(b)             ->  log1p((a - b)/b)
    log(a) - log(b)             ->  log(a/b)
    log(a) + log(b)             ->  log(a*b)
    log1p(a) - log1p(b)         ->  log1p((a - b)/(1 + b))
    log1p(a) + log1p(b)         ->  log1p(a + b + a*b)
    log(a) + b                  ->  log(a*exp(b))
    log(a, b)                   ->  log(a)/log(b)
    log10(a)                    ->  log(a)/log(10)
    log2(a)                     ->  log(a)/log(2)

    p*sqrt(a) + b               ->  (p^2*a - b^2)/(p*sqrt(a) - b)
    p*cbrt(a) + b               ->  (p^3*a + b^3)/((p*cbrt(a))^2 - p*b*cbrt(a) + b^2)
    cbrt(a) - cbrt(b)           ->  (a - b)/(cbrt(a)^2 + cbrt(a)*cbrt(b) + cbrt(b)^2)
    hypot(a, b) + c             ->  (a^2 + b^2 - c^2)/(hypot(a, b) - c)
    a^0.5                       ->  sqrt(a)
    a^2 + b                     ->  (a - sqrt(-b))*(a + sqrt(-b))

    p*f(a) + q*f(b)             ->  p*(f(a) - f(b)) + (p + q)*f(b)
    p*a^b + q*c^d               ->  p*(a^b - c^d) + (p + q)*c^d

    1 - cos(a)                  ->  2*sin(a/2)^2
    1 + cos(a)                  ->  2*cos(a/2)^2
    1 - sin(a)                  ->  cos(a)^2/(1 + sin(a))
    1 + sin(a)                  ->  cos(a)^2/(1 - sin(a))
    1 - cos(a)^2                ->  sin(a)^2
    1 - sin(a)^2                ->  cos(a)^2
    (1 - cos(a))/sin(a)         ->  tan(a/2)
    sin(a) - sin(b)             ->  2*cos((a + b)/2)*sin((a - b)/2)
    cos(a) - cos(b)             ->  -2*sin((a + b)/2)*sin((a - b)/2)
    tan(a) - tan(b)             ->  sin(a - b)/(cos(a)*cos(b))
    sin(a + b)                  ->  sin(a)*cos(b) + cos(a)*sin(b)
    cos(a + b)                  ->  cos(a)*cos(b) - sin(a)*sin(b)
    tan(a + b)                  ->  (tan(a) + tan(b))/(1 - tan(a)*tan(b))
    tan(a)                      ->  sin(a)/cos(a)
    atan(a) - atan(b)           ->  atan((a - b)/(1 + a*b))             if a > 0 and b > 0
    atan(a)                     ->  pi/2 - atan(1/a)                    if a > 0
    acos(a)                     ->  2*asin(sqrt((1 - a)/2))
    acosh(a)                    ->  2*asinh(sqrt((a - 1)/2))
    cosh(a) - 1                 ->  2*sinh(a/2)^2
    sinh(a) - sinh(b)           ->  2*cosh((a + b)/2)*sinh((a - b)/2)
    cosh(a) - cosh(b)           ->  2*sinh((a + b)/2)*sinh((a - b)/2)
    tanh(a) - tanh(b)           ->  sinh(a - b)/(cosh(a)*cosh(b))
    1 - tanh(a)                 ->  2/(1 + exp(2*a))
    1 + tanh(a)                 ->  2/(1 + exp(-2*a))
    1 - tanh(a)^2               ->  1/cosh(a)^2

    1 - erf(a)                  ->  erfc(a)
    1 + erf(a)                  ->  erfc(-a)
    1 - erfc(a)                 ->  erf(a)
    erf(a) - erf(b)             ->  erfc(b) - erfc(a)
    erf(a) - erf(b)             ->  erfc(-a) - erfc(-b)
    normcdf(a)                  ->  1 - normcdf(-a)
    normcdf(a)                  ->  (1 + erf(a/sqrt(2)))/2
    logistic(a)                 ->  1 - logistic(-a)
    logistic(a)                 ->  1/(1 + exp(-a))
    gamma(a)                    ->  gamma(1 + a)/a
    gammainc(a, b)              ->  1 - gammaincc(a, b)
    gammaincc(a, b)             ->  1 - gammainc(a, b)
    1 - betainc(a, b, c)        ->  betainc(b, a, 1 - c)

    exp(a)                      ->  1 + a*series(expm1(t)/t, a)
    exp(a)                      ->  1 + a + a^2*series((expm1(t) - t)/t^2, a)
    expm1(a)                    ->  a + a^2*series((expm1(t) - t)/t^2, a)
    log1p(a)                    ->  a - a^2*series((t - log1p(t))/t^2, a)
    sin(a)                      ->  a - a^3*series((t - sin(t))/t^3, a)
    erfc(a)                     ->  exp(-a^2)*(1 - series((1 - erfc_ratio(t))/t^2, 1/a)/a^2)/(a*sqrt(pi))  if a > 0
    normcdf(a)                  ->  normpdf(a)*(series((1 - erfc_ratio(sqrt(2)*t))/t^2, 1/a)/a^2 - 1)/a    if a < 0
"""

_OVERFLOW_OR_UNDERFLOW = """
    p*exp(a) + b                ->  exp(a)*(p + b*exp(-a))
    p*a^c + b                   ->  a^c*(p + b*a^(-c))
    a + b                       ->  a*(1 + b/a)
    expm1(a)                    ->  -exp(a)*expm1(-a)
    p*exp(a)                    ->  p*exp(a/2)*exp(a/2)
    p*a^c                       ->  p*a^(c/2)*a^(c/2)                   if a > 0
    a^c/b^c                     ->  (a/b)^c                             if b > 0
    a^c*b^c                     ->  (a*b)^c                             if b > 0
    a^c                         ->  exp(c*log(a))
    exp(a)^c                    ->  exp(a*c)
    sinh(a)                     ->  -exp(a)*expm1(-2*a)/2
    sinh(a)                     ->  exp(-a)*expm1(2*a)/2
    cosh(a)                     ->  (exp(a) + exp(-a))/2
    normpdf(a)                  ->  exp(-a^2/2)/sqrt(2*pi)
    log(p*exp(a) + b)           ->  a + log(p + b*exp(-a))
    log1p(exp(a))               ->  a + log1p(exp(-a))
    log1p(exp(a))               ->  max(a, 0) + log1p(exp(-abs(a)))
    log(1 + exp(a))             ->  max(a, 0) + log1p(exp(-abs(a)))
    log1p(p*expm1(a))           ->  a + log(p + (1 - p)*exp(-a))
    log(p*a)                    ->  log(p) + log(a)
    log(p/a)                    ->  log(p) - log(a)
    log(a^c)                    ->  c*log(a)
    log(a + sqrt(a^2 + 1))      ->  asinh(a)
    sqrt(a^2 + b^2)             ->  hypot(a, b)
    sqrt(a^2 + b)               ->  hypot(a, sqrt(b))
    sqrt(a^2)                   ->  abs(a)
    sqrt(exp(a))                ->  exp(a/2)
    sqrt(p*a)                   ->  sqrt(p)*sqrt(a)
    sqrt(p/a)                   ->  sqrt(p)/sqrt(a)
    gamma(a)/gamma(b)           ->  beta(a, b - a)/gamma(b - a)

    expm1(a)                    ->  a*series(expm1(t)/t, a)
    log1p(a)                    ->  a*series(log1p(t)/t, a)
    sin(a)                      ->  a*series(sin(t)/t, a)
    erfc(a)                     ->  exp(-a^2)*series(erfc_ratio(t), 1/a)/(a*sqrt(pi))       if a > 0
    normcdf(a)                  ->  -normpdf(a)*series(erfc_ratio(sqrt(2)*t), 1/a)/a        if a < 0
"""


class Rule(NamedTuple):
    """One line of the table. It mends either cancellation, or a value that leaves float64's range."""

    text: str
    left: Node
    right: Node
    condition: Node | None
    for_range: bool


@cache
def rules() -> tuple[Rule, ...]:
    """The whole table."""
    tables = (_CANCELLATION, False), (_OVERFLOW_OR_UNDERFLOW, True)
    return tuple(_rule(line, kind) for table, kind in tables for line in table.splitlines() if line.strip())


def _rule(line: str, for_range: bool) -> Rule:
    text = " ".join(line.split())
    sides, _, condition = text.partition(" if ")
    left, right = (parse_entry(side, frozenset({"f", "series"})) for side in sides.split("->"))
    return Rule(text, left, right, parse_entry(condition) if condition else None, for_range)
