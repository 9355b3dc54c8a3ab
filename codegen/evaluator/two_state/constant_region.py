"""A region's integrals where the drifts are constant."""

from dataclasses import dataclass
from typing import Any

from sympy import Symbol, cancel, exp, factor

from codegen.evaluator.context import Context
from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Cells, Integrals
from codegen.ir.operations import Cancelling, Masked, Where, lowered
from codegen.stability import stable_forms as stable
from derive.model import symbols as s


@dataclass(frozen=True)
class Kernels:
    """Times the flux at the heavy edge. The mean is also times the width, and the moments times its square."""

    steepness: Any
    decay: Any
    mean: Any
    moment: Any
    light_moment: Any


def kernels(context: Context, gain: Any, heavy: Any = 1, light: Any = None, width: Any = 1) -> Kernels:
    """The stable kernels of a stretch over which the flux's logarithm changes by `gain`.

    Given the flux at both edges, they need no exponential of their own. The width goes in before any division, or a
    faint flux would underflow in an endless region.
    """
    program, forms = context.program, context.forms
    steepness = program.let("steepness", Where(gain > 0, gain, -gain))
    light = program.let("decay", exp(-steepness)) if light is None else light
    known = {stable.steepness: steepness, stable.decay: light, stable.width: width}
    if context.exact:
        mean, moment = (
            heavy * width**order * Cancelling(steepness, order, lowered(form.general, known), form.at_zero)
            for order, form in ((1, forms.mean), (2, forms.moment))
        )
    else:
        # Each side gets an argument in its own range, so that neither makes a NaN for a derivative to pick up.
        gentle = program.let("gentle", steepness < forms.series.radius)
        small = program.let("small", Masked(gentle, steepness))
        series = program.let("series_moment", light * forms.series.horner(small))
        preceding = lowered(forms.mean_from_moment, known | {stable.steepness: small, stable.moment: series})
        large = known | {stable.steepness: program.let("large", Where(gentle, forms.series.radius, steepness))}
        scale = Symbol("scale")
        scaled = cancel(scale * forms.mean.general.subs(exp(-stable.steepness), stable.decay / scale))
        plain = program.let("plain_mean", width * lowered(scaled, large | {scale: heavy}))
        following = lowered(_with_widths(stable.width**2 * forms.moment_from_mean), large | {stable.mean: plain})
        mean, moment = Where(gentle, width * preceding, plain), Where(gentle, width**2 * series, following)
    known |= {stable.mean: program.let("mean", mean), stable.moment: program.let("moment", moment)}
    about_light = context.use("light_moment", _with_widths(stable.width**2 * forms.light_moment), known)
    return Kernels(steepness, light, known[stable.mean], known[stable.moment], about_light)


def _with_widths(form: Any) -> Any:
    """The form in terms of kernels that already hold their powers of the width."""
    powers = {stable.mean: 1, stable.moment: 2, stable.near_moment: 2}
    return factor(form.xreplace({kernel: kernel / stable.width**power for kernel, power in powers.items()}))


def closed_form_cells(firm: Firm, regions: Regions, drift_low: Any, drift_high: Any, live: Any) -> Cells:
    """One cell a region. Those that are not `live` come out empty."""
    context, program = firm.context, firm.context.program
    live, stocked = program.let("live", live), program.let("stocked", regions.segment < 1)
    # Each drift is divided by once, here.
    drift_low = 1 / program.let("low_slowness", 1 / Where(live, drift_low, 1))
    drift_high = 1 / program.let("high_slowness", 1 / Where(live, drift_high, -1))
    width = program.let("width", Masked(live, regions.top - regions.bottom))
    eta = program.let("eta", firm.eta(drift_low, drift_high))
    gain = context.use("gain", context.forms.gain, {s.eta: eta, stable.width: width})

    def integrals(heavy: Any, light: Any) -> Integrals:
        kernel = kernels(context, gain, heavy, light, width)
        heavy_is_near = program.let("heavy_is_near", ~(program.let("grows", gain > 0) ^ stocked))
        known = {
            stable.width: width,
            stable.mean: kernel.mean,
            stable.distance: program.let("distance", Where(stocked, regions.bottom, -regions.top)),
            stable.near_moment: program.let("near_moment", Where(heavy_is_near, kernel.moment, kernel.light_moment)),
        }
        # The densities are linear in the flux, so their integrals follow from the flux's.
        low, high = firm.densities(
            context.use("flux_integral", _with_widths(context.forms.integral), known), drift_low, drift_high
        )
        moment = context.use("flux_moment", _with_widths(context.forms.absolute_moment), known)
        return Integrals(low, high, moment * sum(firm.densities(1, drift_low, drift_high)))

    return Cells(regions.axis, regions.axis.index, stocked, width > 0, gain, integrals)
