"""What happens at the two levels: their masses, and who supplies what there."""

from dataclasses import dataclass
from typing import Any

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Level
from codegen.ir.operations import Masked, Smaller, Where
from codegen.spec import FAR
from derive.model import symbols as s


@dataclass(frozen=True)
class Rest:
    """x at a level. Where the level is only approached, `mass` is the part of the density too close to resolve."""

    level: Level
    state: State
    flux: Any
    mass: Any
    rates: Any  # by source
    used: Any
    output: Any
    defection: Any  # just above
    uncertainty: Any  # relative, of the rate of the source that makes up the rest of the orders

    @property
    def position(self) -> Any:
        return self.level.position


def rest(firm: Firm, shape: Shape, state: State, level: Level, flux: Any) -> Rest:
    """The sources that may run at the level supply the orders placed just above it, best source first."""
    context, program, x = firm.context, firm.context.program, level.position
    boundaries, name = context.derivation.boundaries, "upper" if state.direction > 0 else "lower"
    flux = program.let(f"flux_at_{name}", Masked((x > -FAR) & (x < FAR // 2), flux))
    formula = boundaries.mass_upper if state.direction > 0 else boundaries.mass_lower
    mass = context.use(f"{name}_mass", formula, firm.symbols | {s.flux: flux})

    defection = shape.at(shape.piece_above(x), context.just_above(x))
    orders = context.use(
        f"{name}_orders", context.derivation.dynamics.orders, {s.demand: state.demand, s.defection: defection}
    )
    below, above = firm.runs_where(state, lambda end: end >= x), firm.runs_where(state, lambda end: end > x)
    offered = program.let("offered", Masked(below | above, state.capacity))
    unmet = program.let("unmet", orders - program.scan("offered_before", offered))
    resting = Masked(unmet > state.tie, Smaller(offered, unmet))
    moving = Masked(below if state.direction > 0 else above, state.capacity)
    rates = program.let(f"{name}_rates", Where(level.approached, moving, resting))
    output = program.sum(f"{name}_output", rates, firm.source)
    used = program.let(f"{name}_used", rates > 0)
    remainder = Where(used & ~level.approached & (x < 0), state.tie / unmet, 0)
    return Rest(level, state, flux, mass, rates, used, output, defection, program.max("doubt", remainder, firm.source))
