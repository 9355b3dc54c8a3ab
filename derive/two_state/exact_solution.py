"""The steady state of one firm as exact expressions: the derived solution, applied to each region from the top."""

import sympy as sp
from sympy import Basic, Expr

from derive.measures.definitions import SOURCE_KEYS
from derive.measures.expectations import OfSource, result, result_names
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.support.errors import Fault, InputError
from derive.two_state.coefficients import masses, next_coefficient
from derive.two_state.exact_regions import Firm, Interval, Partition
from derive.two_state.exact_tallies import ExactTallies, Mass, SolvedRegion
from derive.two_state.steady_state import Derivation


class ClosedForm:
    """A firm's solution with c_0 = 1, and its results. Those that have been asked for hold where `conditions` do."""

    def __init__(self, firm: Firm, derivation: Derivation) -> None:
        self.firm, self.derivation = firm, derivation
        self.partition = partition = Partition(firm, derivation.dynamics)
        self.regions: list[SolvedRegion] = []
        for interval in partition.intervals:
            self.regions.append(self._region(interval))
        ends = zip((partition.upper, partition.lower), (LOW, HIGH), self._weights(), strict=True)
        self.masses = [Mass(point, state, weight) for point, state, weight in ends if point]  # the upper first
        self.tallies = ExactTallies(partition, derivation, self.regions, self.masses)

    @property
    def conditions(self) -> list[Basic]:
        return self.partition.conditions

    @property
    def scale(self) -> Expr:
        """The factor that normalizes the regions' densities and the masses' weights."""
        return self.tallies.evaluated(self.derivation.measures.scale)

    def result(self, name: str) -> Expr:
        """A result key, one source's entry as in `source_rate.0`, or a measure of the firm's own."""
        key, _, source = name.partition(".")
        if key in ("upper_level", "lower_level"):
            point = self.partition.upper if key == "upper_level" else self.partition.lower
            return point.level if point else -sp.oo
        if key not in self.firm.measures:
            return self.tallies.evaluated(self.derivation.measures.formulas[key], int(source or 0))
        formula = self.firm.measures[key]
        known = {own: self.result(f"{result_names(own)[0]}.{own.args[1]}") for own in formula.atoms(OfSource)}
        known |= {result(own): self.result(own) for own in result_names(formula) if own not in SOURCE_KEYS}
        try:
            return self.tallies.evaluated(formula.xreplace(known))
        except InputError as error:
            raise InputError(*(Fault(f"measures.{key}", own.cause) for own in error.faults)) from None

    def density(self, state: int, x: Expr) -> Expr:
        """The normalized density in one state. At an edge it is that of the region above."""
        pieces = (
            (own.densities[state].xreplace({s.x: x}), sp.And(own.interval.bottom <= x, x < own.interval.top))
            for own in self.regions
        )
        return self.scale * sp.Piecewise(*pieces, (0, True))

    def _region(self, interval: Interval) -> SolvedRegion:
        derivation, local = self.derivation, self._local
        eta, coefficient = derivation.interior.eta.xreplace(local(interval, s.eta, s.coefficient)), sp.S.One
        if self.regions:
            above = self.regions[-1]
            neighbour = {s.drift_high_above: above.interval.drifts[HIGH], s.eta_above: above.eta}
            neighbour[s.coefficient_above] = above.coefficient
            coefficient = next_coefficient(derivation).xreplace(neighbour | local(interval, eta, s.coefficient))
        if interval.bottom == -sp.oo and not self.partition.holds(eta > 0):
            raise InputError(Fault("policy", "there is no steady state: the backlog grows without bound"))
        forms = (derivation.region.flux, *derivation.region.densities)
        flux, *densities = (form.xreplace(local(interval, eta, coefficient)) for form in forms)
        return SolvedRegion(interval, eta, coefficient, flux, tuple(densities))

    def _weights(self) -> list[Expr]:
        if not self.regions:
            edges, known = self.derivation.boundaries, self.firm.constants() | {s.flux: 1}
            return [mass.xreplace(known) for mass in (edges.mass_upper, edges.mass_lower)]
        ends = zip(masses(self.derivation), (self.regions[0], self.regions[-1]), strict=True)
        return [mass.xreplace(self._local(end.interval, end.eta, end.coefficient)) for mass, end in ends]

    def _local(self, interval: Interval, eta: Expr, coefficient: Expr) -> dict[Expr, Expr]:
        known = self.firm.constants() | dict(zip((s.drift_low, s.drift_high), interval.drifts, strict=True))
        return known | {s.top: interval.top, s.bottom: interval.bottom, s.eta: eta, s.coefficient: coefficient}
