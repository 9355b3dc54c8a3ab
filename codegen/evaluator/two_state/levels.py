"""Where x rests: the lowest point at which it stops rising, and the highest below that at which it stops falling."""

from dataclasses import dataclass
from typing import Any

from sympy import false

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.ir.operations import Tangent, Where
from codegen.spec import FAR


@dataclass(frozen=True)
class Level:
    """One end of the range of x."""

    position: Any
    region: Any  # the outermost region of the range
    approached: Any = false  # x comes ever closer and never rests there
    uncertainty: Any = 0  # relative, where the level is a root


@dataclass(frozen=True)
class Range:
    """Both ends. `floor` is the lowest point from which x can rise, and FAR if there is none."""

    upper: Level
    lower: Level
    floor: Any

    def holds(self, region: Any) -> Any:
        return (region >= self.upper.region) & (region <= self.lower.region)


def rising_floor(firm: Firm, regions: Regions, rises: Any, base: Any) -> Any:
    """Regions below `base` do not count: x has climbed out of them."""
    rises &= regions.top > base
    return firm.context.program.min("rising_floor", Where(regions.wide & rises, regions.bottom, FAR), regions.axis)


def first_region(firm: Firm, regions: Regions, stalls: Any, upper: Any) -> Any:
    """The first region below an upper level on an edge. Of several edges there, it follows the one that stops x."""
    blocking = Where(stalls & (regions.bottom >= upper), regions.axis.index, 0)
    return firm.context.program.let("first_region", firm.context.program.max("blocking", blocking, regions.axis) + 1)


def last_region(firm: Firm, regions: Regions, stalls: Any, lower: Any, first: Any) -> Any:
    """The same for a lower level."""
    index = regions.axis.index
    blocking = Where(stalls & (regions.top <= lower) & (index >= first), index, regions.axis.size)
    return firm.context.program.let("last_region", firm.context.program.min("blocking", blocking, regions.axis) - 1)


def levels_on_edges(firm: Firm, regions: Regions, rises: Any, falls: Any, base: Any) -> Range:
    """The range where the drifts are constant in each region."""
    program, axis = firm.context.program, regions.axis
    floor = rising_floor(firm, regions, rises, base)
    upper = program.min("highest", Where(regions.wide & ~rises & (regions.bottom > floor), regions.bottom, FAR), axis)
    lower = program.max("lowest", Where(regions.wide & ~falls & (regions.top <= upper), regions.top, -FAR), axis)
    first = first_region(firm, regions, ~rises, upper)
    last = last_region(firm, regions, ~falls, lower, first)
    upper = program.let("upper", Tangent(upper, program.take("upper_edge", regions.bottom, first - 1)))
    lower = program.let("lower", Tangent(lower, program.take("lower_edge", regions.bottom, last)))
    return Range(Level(upper, first), Level(lower, last), floor)
