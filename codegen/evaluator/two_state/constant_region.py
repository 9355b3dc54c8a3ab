"""A region's integrals where the drifts are constant."""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol, cancel, factor

from codegen.evaluator.context import Context
from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Cells, Integrals
from codegen.ir.operations import (
    exp,
    frozen,
    lowered,
    masked,
    tangent,
    where,
    with_guard_digits,
)
from codegen.ir.values import Mask, Real, RealLike
from codegen.stability import stable_forms as stable
from derive.model import symbols as s


@dataclass(frozen=True)
class Kernels:
    """Integrals of a flux g that decays exponentially from a stretch's heavy edge to its light edge.

    `mean` is ∫ g dx. `moment` and `light_moment` weight g by the distance from the heavy edge and from the light one.
    """

    steepness: Real  # s, the magnitude of the log ratio
    decay: Real  # the flux at the light edge
    mean: Real
    moment: Real
    light_moment: Real


def kernels(
    context: Context, log_ratio: Real, heavy: RealLike = 1, light: Real | None = None, width: RealLike = 1
) -> Kernels:
    """The stable kernels of a stretch over which the flux's logarithm changes by `log_ratio`.

    Given the flux at both edges, they need no exponential of their own. The width goes in before any division, or a
    faint flux would underflow in an endless region.
    """
    program, forms = context.program, context.forms
    steepness = program.let("steepness", where(log_ratio > 0, log_ratio, -log_ratio))
    light = program.let("decay", exp(-steepness)) if light is None else light
    known = {stable.steepness: steepness, stable.decay: light, stable.width: width}
    if context.exact:
        mean, moment = (
            heavy * width**order * with_guard_digits(steepness, order, lowered(form.general, known), form.at_zero)
            for order, form in ((1, forms.mean), (2, forms.moment))
        )
    else:
        # Each side gets an argument in its own range, so that neither makes a NaN for a derivative to pick up.
        gentle = program.let("gentle", steepness < forms.series.radius)
        small = program.let("small", masked(gentle, steepness))
        slope = program.let("series_slope", frozen(forms.series.slope(small)))
        polynomial = program.let("series", tangent(forms.series.horner(small), slope * small))
        series = program.let("series_moment", light * polynomial)
        preceding = lowered(forms.mean_from_moment, known | {stable.steepness: small, stable.moment: series})
        large = known | {stable.steepness: program.let("large", where(gentle, forms.series.radius, steepness))}
        scale = Symbol("scale")
        scaled = cancel(scale * forms.mean.general.subs(sympy.exp(-stable.steepness), stable.decay / scale))
        plain = program.let("plain_mean", width * lowered(scaled, large | {scale: heavy}))
        following = lowered(_with_widths(stable.width**2 * forms.moment_from_mean), large | {stable.mean: plain})
        mean, moment = where(gentle, width * preceding, plain), where(gentle, width**2 * series, following)
    mean, moment = program.let("mean", mean), program.let("moment", moment)
    known |= {stable.mean: mean, stable.moment: moment}
    about_light = context.use("light_moment", _with_widths(stable.width**2 * forms.light_moment), known)
    return Kernels(steepness, light, mean, moment, about_light)


def _with_widths(form: Expr) -> Expr:
    """The form in terms of kernels that already hold their powers of the width."""
    powers = {stable.mean: 1, stable.moment: 2, stable.near_moment: 2}
    return factor(form.xreplace({kernel: kernel / stable.width**power for kernel, power in powers.items()}))


def closed_form_cells(firm: Firm, regions: Regions, drift_low: Real, drift_high: Real, live: Mask) -> Cells:
    """One cell for each region, from its two constant drifts. Regions that are not `live` give empty cells."""
    context, program = firm.context, firm.program
    live, stocked = program.let("live", live), program.let("stocked", regions.segment < 1)
    # Each drift is divided by once, here.
    drift_low = 1 / program.let("low_slowness", 1 / where(live, drift_low, 1))
    drift_high = 1 / program.let("high_slowness", 1 / where(live, drift_high, -1))
    width = program.let("width", masked(live, regions.top - regions.bottom))
    eta = program.let("eta", firm.eta(drift_low, drift_high))
    log_ratio = context.use("gain", context.forms.log_ratio, {s.eta: eta, stable.width: width})

    def integrals(heavy: RealLike, light: Real | None) -> Integrals:
        kernel = kernels(context, log_ratio, heavy, light, width)
        heavy_is_near = program.let("heavy_is_near", ~(program.let("grows", log_ratio > 0) ^ stocked))
        known = {
            stable.width: width,
            stable.mean: kernel.mean,
            stable.distance: program.let("distance", where(stocked, regions.bottom, -regions.top)),
            stable.near_moment: program.let("near_moment", where(heavy_is_near, kernel.moment, kernel.light_moment)),
        }
        # The densities are linear in the flux, so their integrals follow from the flux's.
        low, high = firm.densities(
            context.use("flux_integral", _with_widths(context.forms.integral), known), drift_low, drift_high
        )
        moment = context.use("flux_moment", _with_widths(context.forms.absolute_moment), known)
        return Integrals(low, high, moment * sum(firm.densities(1, drift_low, drift_high)))

    return Cells(regions.axis, regions.axis.index, stocked, width > 0, log_ratio, integrals)
