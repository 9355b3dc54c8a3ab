"""The states of a chain, each a state of the demand with a set of sources down; and what makes a chain valid."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from derive.formula.tokens import canonical
from derive.support import input_limits
from derive.support.errors import quoted
from numeric.inputs.parts import ConstantDemand, Demand, MarkovDemand, Source
from numeric.inputs.value_checks import FINITE, NONNEGATIVE, ValueChecker

AnyDemand = Demand | ConstantDemand | MarkovDemand
DIAGONAL_TOLERANCE = 1e-9  # a typed diagonal is only checked, and never used


class ChainState(NamedTuple):
    """`demand` is the place of its demand state, and `down` holds the places of the sources that are down."""

    name: str
    demand: int
    down: tuple[int, ...]
    rows: tuple[str, ...]  # the rows of a policy that may serve it. The first that the policy has is the one.

    def row(self, given: Collection[str]) -> str:
        """Which of these rows of a policy serves it."""
        return next(own for own in self.rows if own in given)


def is_chain(demand: AnyDemand | None, sources: Sequence[Source]) -> bool:
    """Whether the model is any but the paper's two: switching demand, or a plant that alone can fail."""
    failing = unreliable_places(sources)
    return isinstance(demand, MarkovDemand) or (
        bool(failing) and not (isinstance(demand, ConstantDemand) and failing == [0])
    )


def unreliable_places(sources: Sequence[Source]) -> list[int]:
    """The places of the sources that can fail."""
    return [place for place, own in enumerate(sources) if (own.failure_rate, own.repair_rate) != (None, None)]


def as_markov(demand: AnyDemand) -> MarkovDemand:
    """Any form of demand in the general one."""
    if isinstance(demand, Demand):
        return MarkovDemand(
            ("low", "high"), (demand.low, demand.high), ((0, demand.low_to_high), (demand.high_to_low, 0))
        )
    return MarkovDemand(("up",), (demand.rate,), ((0,),)) if isinstance(demand, ConstantDemand) else demand


def chain_states(demand: AnyDemand, sources: Sequence[Source]) -> list[ChainState]:
    """By demand state, and within one as binary numbers count, with the first unreliable source as the lowest digit."""
    failing, states = unreliable_places(sources), []
    for (place, stem), digits in product(enumerate(as_markov(demand).states), product((0, 1), repeat=len(failing))):
        down = tuple(own for own, digit in zip(failing, reversed(digits), strict=True) if digit)
        name = "-".join([stem, *(sources[own].name for own in down)])
        plant_down = ["down"] * (isinstance(demand, ConstantDemand) and 0 in down)
        states.append(ChainState(name, place, down, tuple(dict.fromkeys([name, *plant_down, stem]))))
    return states


def checked_states(check: ValueChecker, demand: AnyDemand, sources: Sequence[Source]) -> list[ChainState]:
    """The states, or none if there are too many or two share a name."""
    stems, failing = len(as_markov(demand).states), len(unreliable_places(sources))
    if stems * 2**failing > input_limits.STATES:
        cause = f"{stems} demand states and {failing} unreliable sources make more than {input_limits.STATES} states"
        check.refuse("source", cause, "Each unreliable source doubles them. Merge some, or let fewer fail.")
        return []
    states = chain_states(demand, sources)
    for name, count in Counter(own.name for own in states).items():
        if count > 1:
            key = "demand.states" if isinstance(demand, MarkovDemand) else "source"
            check.refuse(key, f"{quoted(name)} would name two states", "Leave - out of the states' and sources' names.")
            return []
    return states


def checked_markov(check: ValueChecker, demand: MarkovDemand) -> MarkovDemand | None:
    """The demand in its normal form, with 0 on the diagonal, or None if it has a fault."""
    before = len(check.faults)
    names = _names(check, demand.states)
    rates = check.numbers("demand.rates", demand.rates, NONNEGATIVE, input_limits.STATES)
    if names and rates is not None and len(rates) != len(names):
        check.refuse("demand.rates", f"has {len(rates)} entries for {len(names)} states", "Give one for each state.")
    elif rates and not any(rates):
        check.refuse("demand.rates", "are all 0", "Give at least one state some demand.")
    switching = tuple(_switching(check, demand.switching, len(names))) if names else ()
    if len(check.faults) > before or rates is None:
        return None
    for start, end in _unreachable(switching):
        cause = (
            f"the chain falls into separate classes: {quoted(names[end])} is never reached from {quoted(names[start])}"
        )
        check.refuse("demand.switching", cause, "Add a rate that leads there, or leave a state out.")
        return None
    return MarkovDemand(names, rates, switching)


def _names(check: ValueChecker, given: object) -> tuple[str, ...]:
    names = check.entries("demand.states", given, input_limits.STATES)
    if names is None:
        return ()
    if not names or not all(isinstance(own, str) and own and "." not in own and not own.isdecimal() for own in names):
        check.mistyped("demand.states", given, "a list of names, with no dots", 'Write ["slow", "usual", "rush"].')
        return ()
    for name in (name for name, count in Counter(canonical(str(own)) for own in names).items() if count > 1):
        spelling = "" if names.count(name) > 1 else " A Greek letter and its spelling are one name."
        check.refuse("demand.states", f"has {quoted(name)} twice", f"Give each state its own name.{spelling}")
    return tuple(map(str, names))


def _switching(check: ValueChecker, given: object, count: int) -> Iterator[tuple[float, ...]]:
    rows = check.entries("demand.switching", given, input_limits.STATES)
    fix = "It must be square: the rates from each row's state to each column's."
    if rows is not None and len(rows) != count:
        check.refuse("demand.switching", f"has {len(rows)} rows for {count} states", fix)
    for place, written in enumerate(rows or ()):
        key = f"demand.switching.{place}"
        if (row := check.numbers(key, written, FINITE, input_limits.STATES)) is None:
            continue
        if len(row) != count:
            check.refuse(key, f"has {len(row)} entries for {count} states", fix)
        elif place < count:
            others = tuple(0.0 if column == place else own for column, own in enumerate(row))
            for column in (column for column, own in enumerate(others) if own < 0):
                check.refuse(f"{key}.{column}", f"is negative: {row[column]}", "A rate of switching is 0 or above.")
            if row[place] and abs(row[place] + sum(others)) > DIAGONAL_TOLERANCE * sum(others):
                cause = f"is on the diagonal, so it must be 0 or {-sum(others):.12g}, not {row[place]}"
                check.refuse(f"{key}.{place}", cause, "The entries are rates per unit of time, not probabilities.")
            yield others


def _unreachable(switching: Sequence[Sequence[float]]) -> Iterator[tuple[int, int]]:
    """Pairs of states with no way from the first to the second. If there are any, one pair holds the state 0."""
    for forward in (True, False):
        rates = switching if forward else list(zip(*switching, strict=True))
        reached, waiting = {0}, [0]
        while waiting:
            new = {place for place, rate in enumerate(rates[waiting.pop()]) if rate} - reached
            reached |= new
            waiting += new
        yield from ((0, own) if forward else (own, 0) for own in range(len(rates)) if own not in reached)
