"""A region's integrals where the drifts are constant."""

from dataclasses import dataclass
from typing import Any

from sympy import Symbol, cancel, exp

from codegen import stable_forms as stable
from codegen.operations import Cancelling, Masked, Where, lowered
from codegen.stages.firm import Firm
from codegen.stages.flux import Cells, Integrals
from codegen.stages.partition import Regions
from codegen.stages.workshop import Workshop
from derive import symbols as s


@dataclass(frozen=True)
class Kernels:
    """Each but the steepness is times the flux at the heavy edge."""

    steepness: Any
    decay: Any
    mean: Any
    moment: Any
    light_moment: Any


def kernels(shop: Workshop, gain: Any, heavy: Any = 1, light: Any = None) -> Kernels:
    """The stable kernels of a stretch over which the flux's logarithm changes by `gain`.

    Given the flux at both edges, they need no exponential of their own.
    """
    program, forms = shop.program, shop.forms
    steepness = program.let("steepness", Where(gain > 0, gain, -gain))
    light = program.let("decay", exp(-steepness)) if light is None else light
    known = {stable.steepness: steepness, stable.decay: light}
    if shop.exact:
        mean, moment = (
            program.let(name, heavy * Cancelling(steepness, order, lowered(form.general, known), form.at_zero))
            for name, order, form in (("mean", 1, forms.mean), ("moment", 2, forms.moment))
        )
    else:
        # Each side gets an argument in its own range, so that neither makes a NaN for a derivative to pick up.
        gentle = program.let("gentle", steepness < forms.series.radius)
        small = program.let("small", Masked(gentle, steepness))
        series = program.let("series_moment", light * forms.series.horner(small))
        large = known | {stable.steepness: program.let("large", Where(gentle, forms.series.radius, steepness))}
        scale = Symbol("scale")
        scaled = cancel(scale * forms.mean.general.subs(exp(-stable.steepness), stable.decay / scale))
        plain = shop.use("plain_mean", scaled, large | {scale: heavy})
        following = lowered(forms.moment_from_mean, large | {stable.mean: plain})
        preceding = lowered(forms.mean_from_moment, known | {stable.steepness: small, stable.moment: series})
        mean = program.let("mean", Where(gentle, preceding, plain))
        moment = program.let("moment", Where(gentle, series, following))
    about_light = shop.use("light_moment", forms.light_moment, {stable.mean: mean, stable.moment: moment})
    return Kernels(steepness, light, mean, moment, about_light)


def closed_form_cells(firm: Firm, regions: Regions, drift_low: Any, drift_high: Any, live: Any) -> Cells:
    """One cell a region. Those that are not `live` come out empty."""
    shop, program = firm.shop, firm.shop.program
    live, stocked = program.let("live", live), program.let("stocked", regions.segment < 1)
    # Each drift is divided by once, here.
    drift_low = 1 / program.let("low_slowness", 1 / Where(live, drift_low, 1))
    drift_high = 1 / program.let("high_slowness", 1 / Where(live, drift_high, -1))
    width = program.let("width", Masked(live, regions.top - regions.bottom))
    eta = program.let("eta", firm.eta(drift_low, drift_high))
    gain = shop.use("gain", shop.forms.gain, {s.eta: eta, stable.width: width})

    def integrals(heavy: Any, light: Any) -> Integrals:
        kernel = kernels(shop, gain, heavy, light)
        heavy_is_near = program.let("heavy_is_near", ~(program.let("grows", gain > 0) ^ stocked))
        known = {
            stable.width: width,
            stable.mean: kernel.mean,
            stable.distance: program.let("distance", Where(stocked, regions.bottom, -regions.top)),
            stable.near_moment: program.let("near_moment", Where(heavy_is_near, kernel.moment, kernel.light_moment)),
        }
        # The densities are linear in the flux, so their integrals follow from the flux's.
        low, high = firm.densities(shop.use("flux_integral", shop.forms.integral, known), drift_low, drift_high)
        moment = shop.use("flux_moment", shop.forms.absolute_moment, known)
        return Integrals(low, high, moment * sum(firm.densities(1, drift_low, drift_high)))

    return Cells(regions.axis, regions.axis.index, stocked, width > 0, gain, integrals)
