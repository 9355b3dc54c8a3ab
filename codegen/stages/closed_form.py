"""A region's integrals where the drifts are constant."""

from dataclasses import dataclass
from typing import Any

from sympy import exp

from codegen import stable_forms as stable
from codegen.operations import Cancelling, Masked, Where, lowered
from codegen.stages.firm import Firm
from codegen.stages.partition import Regions
from codegen.stages.workshop import Workshop
from codegen.statements import Axis
from derive import symbols as s


@dataclass(frozen=True)
class Cells:
    """Stretches of x from the top down, each with its integrals for a flux of 1 at its heavy edge."""

    axis: Axis
    region: Any
    stocked: Any  # whether x > 0 there
    gain: Any
    decay: Any
    low: Any  # ∫ f_L
    high: Any  # ∫ f_H
    absolute_moment: Any  # ∫ |x| (f_L + f_H)


@dataclass(frozen=True)
class Kernels:
    steepness: Any
    decay: Any
    mean: Any
    moment: Any
    light_moment: Any


def kernels(shop: Workshop, gain: Any) -> Kernels:
    """The stable kernels of a stretch over which the flux's logarithm changes by `gain`."""
    program, forms = shop.program, shop.forms
    steepness = program.let("steepness", Where(gain > 0, gain, -gain))
    decay = program.let("decay", exp(-steepness))
    known = {stable.steepness: steepness, stable.decay: decay}
    if shop.exact:
        mean, moment = (
            program.let(name, Cancelling(steepness, order, lowered(form.general, known), form.at_zero))
            for name, order, form in (("mean", 1, forms.mean), ("moment", 2, forms.moment))
        )
    else:
        # Each side gets an argument in its own range, so that neither makes a NaN for a derivative to pick up.
        gentle = program.let("gentle", steepness < forms.series.radius)
        small = program.let("small", Masked(gentle, steepness))
        series = program.let("series_moment", decay * forms.series.horner(small))
        large = {stable.steepness: program.let("large", Where(gentle, forms.series.radius, steepness))}
        plain = shop.use("plain_mean", forms.mean.general.subs(exp(-stable.steepness), stable.decay), known | large)
        following = lowered(forms.moment_from_mean, known | large | {stable.mean: plain})
        preceding = lowered(forms.mean_from_moment, known | {stable.steepness: small, stable.moment: series})
        mean = program.let("mean", Where(gentle, preceding, plain))
        moment = program.let("moment", Where(gentle, series, following))
    light = shop.use("light_moment", forms.light_moment, {stable.mean: mean, stable.moment: moment})
    return Kernels(steepness, decay, mean, moment, light)


def closed_form_cells(firm: Firm, regions: Regions, drift_low: Any, drift_high: Any, live: Any) -> Cells:
    """One cell a region. Those that are not `live` come out empty."""
    shop, program = firm.shop, firm.shop.program
    live, stocked = program.let("live", live), program.let("stocked", regions.segment < 1)
    drift_low, drift_high = (
        program.let("rise", Where(live, drift_low, 1)),
        program.let("fall", Where(live, drift_high, -1)),
    )
    drift_low, drift_high = (1 / program.let("slowness", 1 / drift) for drift in (drift_low, drift_high))  # divide once
    width = program.let("width", Masked(live, regions.top - regions.bottom))
    eta = program.let("eta", firm.eta(drift_low, drift_high))
    gain = shop.use("gain", shop.forms.gain, {s.eta: eta, stable.width: width})
    kernel = kernels(shop, gain)

    heavy_is_near = program.let("heavy_is_near", ~((gain > 0) ^ stocked))
    known = {
        stable.width: width,
        stable.mean: kernel.mean,
        stable.distance: program.let("distance", Where(stocked, regions.bottom, -regions.top)),
        stable.near_moment: program.let("near_moment", Where(heavy_is_near, kernel.moment, kernel.light_moment)),
    }
    # The densities are linear in the flux, so their integrals are those of the flux, times these.
    per_low, per_high = (program.let("per_flux", density) for density in firm.densities(1, drift_low, drift_high))
    integral = shop.use("flux_integral", shop.forms.integral, known)
    moment = shop.use("flux_moment", shop.forms.absolute_moment, known)
    return Cells(
        regions.axis,
        regions.axis.index,
        stocked,
        gain,
        kernel.decay,
        program.let("cell_low", integral * per_low),
        program.let("cell_high", integral * per_high),
        program.let("cell_moment", moment * (per_low + per_high)),
    )
