"""Tallies as exact expressions: SymPy integrates each integrand against the regions' densities, and adds the masses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S
from sympy.logic.boolalg import Boolean

from derive.measures.expectations import AllSources, Starts, Tally, in_state, started, total
from derive.measures.integrands import Above, If, Output, cuts_of, exponential_terms, has_closed_form
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.support.errors import Fault, InputError
from derive.two_state.exact_regions import Interval, Partition, RestingPoint
from derive.two_state.region import moment, over_tail
from derive.two_state.steady_state import Derivation


@dataclass(frozen=True)
class SolvedRegion:
    """The solution in one region, before it is normalized: the top region's coefficient c_0 is 1."""

    interval: Interval
    eta: Expr
    coefficient: Expr
    flux: Expr  # as a function of x, like the densities
    densities: tuple[Expr, ...]


class Mass(NamedTuple):
    """A level, the state in which x rests there, and its unnormalized probability."""

    point: RestingPoint
    state: int
    weight: Expr


class ExactTallies:
    """The tallies of one solution. A comparison that is needed on the way joins the partition's conditions."""

    def __init__(
        self, partition: Partition, derivation: Derivation, regions: Sequence[SolvedRegion], masses: Sequence[Mass]
    ) -> None:
        self.partition, self.firm, self.derivation = partition, partition.firm, derivation
        self.regions, self.masses = regions, masses
        self._known: dict[tuple[Expr, int], Expr] = {}

    def evaluated(self, formula: Expr, source: int = 0) -> Expr:
        """A formula in tallies, in the firm's own terms. `source` is the one that `output` refers to."""
        if (formula, source) not in self._known:
            self._known[formula, source] = self._evaluated(formula, source)
        return self._known[formula, source]

    def over_region(self, region: SolvedRegion, state: int, integrand: Expr, source: int = 0) -> Expr:
        """The integral of an integrand against one state's density, over one region."""
        interval, holds = region.interval, self.partition.holds
        orders = self.partition.orders(state, interval.defection)
        integrand = self._in_state(integrand, state, interval.supplies[state], orders, source)
        integrand = integrand.xreplace({s.at_upper: S.Zero, s.at_lower: S.Zero})
        sides = {S.Zero: interval.stocked}  # for each cut, whether x is above it
        inside: list[Expr] = []
        for cut in sorted(cuts_of([integrand]), key=lambda own: -own.xreplace(self.firm.numbers)):
            sides[cut] = holds(cut <= interval.bottom)
            # A cut that meets an edge only by its number counts as just below it, which leaves it room to move.
            within = not sides[cut] and cut != interval.top and holds(cut <= interval.top)
            if within and (not inside or holds(inside[-1] >= cut)):
                inside.append(cut)
        parts: list[Expr] = []
        weight = region.densities[state] / self.derivation.region.profile.xreplace({s.eta: region.eta})
        for top, bottom in pairwise([interval.top, *inside, interval.bottom]):
            sides |= {bottom: True, top: False} if inside else {}
            piece = self._decided(integrand.xreplace({own: S(sides[own.cut]) for own in integrand.atoms(Above)}))
            parts += self._integrals(piece, region.eta, top, bottom)
        return weight * sp.Add(*parts)

    def _evaluated(self, formula: Expr, source: int) -> Expr:
        sources = range(len(self.firm.unit_profits))
        if formula == total:
            return self._tally(S.One, source)
        if isinstance(formula, AllSources):
            return sp.Add(*(self.evaluated(formula.args[0], each) for each in sources))
        if isinstance(formula, Tally | Starts):
            return (self._tally if isinstance(formula, Tally) else self._starts)(formula.args[0], source)
        if isinstance(formula, If):
            condition, chosen, other = (self.evaluated(part, source) for part in formula.args)
            return chosen if self.partition.holds(condition) else other
        if formula.args:
            return formula.func(*(self.evaluated(part, source) for part in formula.args))
        return self.firm.constants(source).get(formula, formula)

    def _tally(self, integrand: Expr, source: int) -> Expr:
        if not has_closed_form(integrand):
            cause = "there is no closed form, since it averages more than polynomials, exponentials and conditions in x"
            raise InputError(Fault("", cause))
        parts = [self.over_region(own, state, integrand, source) for own in self.regions for state in (LOW, HIGH)]
        return sp.Add(*parts, *(mass.weight * self._at_rest(integrand, mass, source) for mass in self.masses))

    def _integrals(self, integrand: Expr, eta: Expr, top: Expr, bottom: Expr) -> Iterator[Expr]:
        """The terms of ∫ integrand·exp(ηx) dx. An exponential in the integrand only shifts η."""
        for factor, exponent in exponential_terms(integrand) if integrand != 0 else ():
            rate = eta + exponent.diff(s.x)
            if bottom == -sp.oo and not self.partition.holds(rate > 0):
                raise InputError(Fault("", "it diverges, since the backlog has no bound"))
            flat = bottom != -sp.oo and self.partition.holds(sp.Eq(rate, 0))
            for (power,), coefficient in (
                sp.Poly(factor, s.x, domain="EX").terms() if factor.has(s.x) else [((0,), factor)]
            ):
                integral = moment(self.derivation.region.profile, power)
                form = over_tail(integral) if bottom == -sp.oo else integral.at_zero if flat else integral.general
                known = {s.eta: rate, s.top: top, s.bottom: bottom}
                yield coefficient * sp.exp(exponent.xreplace({s.x: S.Zero})) * form.xreplace(known)

    def _at_rest(self, integrand: Expr, mass: Mass, source: int) -> Expr:
        level, supplies = mass.point.level, mass.point.supplies
        integrand = self._in_state(integrand, mass.state, supplies, sp.Add(*supplies), source)
        known = {s.x: level, s.at_upper: S(int(mass.state == LOW)), s.at_lower: S(int(mass.state == HIGH))}
        return self._decided(integrand.xreplace(known | {own: own.at(level) for own in integrand.atoms(Above)}))

    def _starts(self, indicator: Expr, source: int) -> Expr:
        """x makes a circuit, up in the low state and down in the high, and may change state on the way."""
        rates = self.firm.leaving_rates

        def holds(state: int, supplies: Sequence[Expr]) -> Boolean:
            return S(self._decided(self._in_state(indicator, state, supplies, S.NaN, source)) == 1)

        moving = [[holds(state, own.interval.supplies[state]) for own in self.regions] for state in (LOW, HIGH)]
        flows = [
            started(moving[state][k], moving[other][k], rates[state] * self.over_region(own, state, S.One))
            for k, own in enumerate(self.regions)
            for state, other in ((LOW, HIGH), (HIGH, LOW))
        ]
        resting = [holds(mass.state, mass.point.supplies) for mass in self.masses]
        leaving = [rates[mass.state] * mass.weight for mass in self.masses]
        inner = [own.flux.xreplace({s.x: own.interval.top}) for own in self.regions[1:]]
        crossings = [leaving[0], *inner, *leaving[1:]]
        down, up = ([resting[0], *moving[state], *resting[1:]] for state in (HIGH, LOW))
        flows += map(started, down, down[1:], crossings)
        flows += map(started, up[1:], up, crossings)
        return sp.Add(*flows)

    def _in_state(self, integrand: Expr, state: int, supplies: Sequence[Expr], orders: Expr, source: int) -> Expr:
        outputs = {Output(place): supply for place, supply in enumerate(supplies)}
        known = outputs | {s.output: supplies[source], s.orders: orders}
        constants = self.firm.constants(source)
        return integrand.xreplace(
            constants | known | {key: own.xreplace(constants) for key, own in in_state(state).items()}
        )

    def _decided(self, expression: Basic) -> Expr:
        """The expression, with each choice made as the inputs' numbers make it."""
        if isinstance(expression, If):
            condition, chosen, other = expression.args
            return self._decided(chosen if self.partition.holds(self._decided(condition)) else other)
        return expression.func(*map(self._decided, expression.args)) if expression.has(If) else expression
