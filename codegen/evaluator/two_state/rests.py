"""What happens at the two levels: their masses, and who supplies what there."""

from dataclasses import dataclass

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Level
from codegen.ir.operations import (
    lowered,
    masked,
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
    finite: Mask  # whether there is a level at all
    flux: Real
    mass: Real
    unit_mass: Real  # for a flux of 1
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
    finite = program.let(f"{name}_is_finite", (x > -FAR) & (x < FAR // 2))
    flux = program.let(f"flux_at_{name}", masked(finite, flux))
    formula = boundaries.mass_upper if state.direction > 0 else boundaries.mass_lower
    mass, unit_mass = (context.use(f"{name}_mass", formula, firm.symbols | {s.flux: own}) for own in (flux, 1))

    defection = shape.at(shape.piece_above(x), context.just_above(x))
    orders = program.let(f"{name}_orders", firm.orders(state, defection))
    below, above = firm.runs_where(state, lambda end: end >= x), firm.runs_where(state, lambda end: end > x)
    offered = program.let("offered", masked(below | above, state.capacity))
    unmet = program.let("unmet", orders - program.scan("offered_before", offered))
    resting = masked(
        unmet > state.tie, lowered(context.derivation.dynamics.resting_output, {s.offered: offered, s.unmet: unmet})
    )
    moving = masked(below if state.direction > 0 else above, state.capacity)
    rates = program.let(f"{name}_rates", where(level.approached, moving, resting))
    output = program.sum(f"{name}_output", rates, firm.source)
    used = program.let(f"{name}_used", rates > 0)
    remainder = where(used & ~level.approached & (x < 0), state.tie / unmet, 0)
    doubt = program.max("doubt", remainder, firm.source)
    return Rest(level, state, finite, flux, mass, unit_mass, rates, used, output, defection, doubt)
