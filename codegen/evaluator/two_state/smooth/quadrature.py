"""A panel's integrals where B is smooth: g′ = η(x)·g, by Clenshaw–Curtis quadrature."""

from dataclasses import dataclass
from typing import Any

from sympy import exp, floor

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.constant_region import kernels
from codegen.evaluator.two_state.flux import Cells, Integrals
from codegen.evaluator.two_state.smooth.mesh import Halves, Panels, nodes
from codegen.evaluator.two_state.smooth.smooth_levels import Drifts
from codegen.ir.operations import Larger, Masked, Smaller, Tangent, Where, clipped, frozen, lowered
from codegen.stability import stable_forms as stable
from derive.model import symbols as s

# While a panel is too coarse, the flux that is interpolated inside it is kept from overflowing.
_HIGHEST_BUMP = 30


@dataclass(frozen=True)
class Samples:
    """What the quadrature saw, by panel and node."""

    x: Any
    defection: Any
    speeds: dict[State, Any]  # as they came, of either sign
    floored: dict[State, Any]
    dx: Any
    eta: Any
    gain: Any  # the integrands, each times dx
    densities: dict[State, Any]
    moment: Any
    bump: Any  # by panel: how far the flux's logarithm may rise above both ends


def quadrature_cells(
    firm: Firm, shape: Shape, regions: Regions, halves: Halves, panels: Panels
) -> tuple[Cells, Samples]:
    """One cell a panel."""
    context, program = firm.context, firm.context.program
    node, weight = program.nodes, program.tables["weight"]
    assert node is not None
    region = program.let("panel_region", floor(panels.half / 2))
    drifts = Drifts(firm, shape, regions, region)
    anchor, offset, dx = nodes(firm, halves, panels)
    x = program.let("node_x", Tangent(clipped(anchor + offset, drifts.lowest, drifts.highest), anchor + offset))
    defection = shape.at(drifts.piece, x)

    speeds, floored = {}, {}
    for state in firm.states:
        speeds[state] = program.let(f"{state.name}_node_speed", state.direction * drifts.of(state, defection))
        least = program.let(
            "least_speed", frozen(Where(panels.valid, context.epsilon * state.demand + context.tiny, 1))
        )
        floored[state] = 1 / program.let(f"{state.name}_slowness", 1 / Larger(speeds[state], least))  # divide once
    pair = floored[firm.low], -floored[firm.high]
    eta = program.let("node_eta", firm.eta(*pair))
    slope = context.use("node_gain", context.forms.gain, {s.eta: eta, stable.width: dx})
    gain = program.sum("panel_gain", weight * slope, node)
    ups, downs = (program.sum("one_way", weight * Larger(way * slope, 0), node) for way in (1, -1))
    bump = program.let("bump", frozen(Smaller(ups, downs)))

    log_flux = program.accumulate("gain_so_far", slope) - program.let("heavy_gain", Masked(gain > 0, gain))
    flux = program.let("node_flux", exp(Smaller(log_flux, program.let("cap", Smaller(bump + 1, _HIGHEST_BUMP)))) * dx)
    low, high = (program.let("node_density", density) for density in firm.densities(flux, *pair))
    moment = program.let("node_moment", -offset * (low + high))
    direct = {s.probability_low: program.sum("direct_low", weight * low, node)}
    direct[s.probability_high] = program.sum("direct_high", weight * high, node)

    # Near a root, one density is infinite and its drift is mostly rounding. The integrated balance gives that
    # state's probability from the other's and the change in flux, all in positive terms.
    kernel = kernels(context, gain)
    change = {s.flux_top: 0, s.flux_bottom: program.let("flux_change", gain * kernel.mean)}
    from_high, from_low = (
        lowered(form, firm.symbols | direct | change) for form in context.derivation.interior.probabilities
    )
    panel_low = program.let("panel_low", Where(gain > 0, from_high, direct[s.probability_low]))
    panel_high = program.let("panel_high", Where(gain > 0, direct[s.probability_high], from_low))
    absolute = program.sum("anchor_moment", weight * moment, node) - anchor * (panel_low + panel_high)
    unit = Integrals(panel_low, panel_high, program.let("panel_moment", absolute))
    cells = Cells(panels.axis, region, False, panels.valid, gain, lambda heavy, _: unit.times(heavy))
    return cells, Samples(
        x,
        defection,
        speeds,
        floored,
        dx,
        eta,
        slope,
        {firm.low: low, firm.high: high},
        moment,
        bump,
    )
