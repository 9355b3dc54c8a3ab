"""What happens at the two levels: their masses, and who supplies what there."""

from dataclasses import dataclass

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Level
from codegen.ir.operations import (
    masked,
    smaller,
    where,
)
from codegen.ir.values import Mask, Real
from codegen.spec import FAR
from derive.model import symbols as s


@dataclass(frozen=True)
class Rest:
    """x at a level. Where the level is only approached, `mass` is the part of the density too close to resolve."""

    level: Level
    state: State
    flux: Real
    mass: Real
    rates: Real  # by source
    used: Mask
    output: Real
    defection: Real  # just above
    uncertainty: Real  # relative, of the rate of the source that makes up the rest of the orders

    @property
    def position(self) -> Real:
        return self.level.position


def rest(firm: Firm, shape: Shape, state: State, level: Level, flux: Real) -> Rest:
    """The sources that may run at the level supply the orders placed just above it, best source first."""
    context, program, x = firm.context, firm.program, level.position
    boundaries, name = context.derivation.boundaries, "upper" if state.direction > 0 else "lower"
    flux = program.let(f"flux_at_{name}", masked((x > -FAR) & (x < FAR // 2), flux))
    formula = boundaries.mass_upper if state.direction > 0 else boundaries.mass_lower
    mass = context.use(f"{name}_mass", formula, firm.symbols | {s.flux: flux})

    defection = shape.at(shape.piece_above(x), context.just_above(x))
    orders = context.use(
        f"{name}_orders", context.derivation.dynamics.orders, {s.demand: state.demand, s.defection: defection}
    )
    below, above = firm.runs_where(state, lambda end: end >= x), firm.runs_where(state, lambda end: end > x)
    offered = program.let("offered", masked(below | above, state.capacity))
    unmet = program.let("unmet", orders - program.scan("offered_before", offered))
    resting = masked(unmet > state.tie, smaller(offered, unmet))
    moving = masked(below if state.direction > 0 else above, state.capacity)
    rates = program.let(f"{name}_rates", where(level.approached, moving, resting))
    output = program.sum(f"{name}_output", rates, firm.source)
    used = program.let(f"{name}_used", rates > 0)
    remainder = where(used & ~level.approached & (x < 0), state.tie / unmet, 0)
    return Rest(level, state, flux, mass, rates, used, output, defection, program.max("doubt", remainder, firm.source))
