"""The names that a user's measure may hold, and the check that it holds no others. Nothing here needs SymPy."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from derive.formula.syntax import VARIABLES, names, parse_measure
from derive.formula.tokens import canonical, is_name
from derive.formula.tree import EXPECTATIONS, Node
from derive.measures.definitions import RESULT_KEYS, SCALAR_KEYS, SOURCE_KEYS
from derive.support.errors import Fault, InputError, nearest, quoted

_RESERVED = (*RESULT_KEYS, *VARIABLES, "demand", "orders", "pi", "measures", "and", "or", "not", "f_L", "f_H")


class Vocabulary(NamedTuple):
    """The names of a model's sources, and of its states with the low one first."""

    sources: tuple[str, ...] = ()
    states: tuple[str, ...] = ()

    @property
    def source_places(self) -> dict[str, int]:
        """A source goes by its number, and by its name unless that is a number."""
        named = {canonical(name): place for place, name in enumerate(self.sources) if not name.isdecimal()}
        return named | {str(place): place for place in range(len(self.sources))}

    @property
    def inside(self) -> list[str]:
        """What may stand inside `mean` and `probability`."""
        outputs = (f"output.{name}" for name in self.source_places)
        return [*VARIABLES, "demand", "orders", *outputs, *(f"state.{name}" for name in self.states)]

    @property
    def outside(self) -> list[str]:
        """What may stand outside them, besides earlier measures."""
        return [*SCALAR_KEYS, *(f"{key}.{name}" for key in SOURCE_KEYS for name in self.source_places)]


def name_fault(name: str, earlier: Collection[str]) -> Fault | None:
    """What keeps a measure from having this name, with no key."""
    if not is_name(name) or "." in name:
        return Fault("", "is not a name", "Use letters, digits and underscores, starting with a letter.")
    if name in _RESERVED:
        return Fault("", f"{name} already has a meaning in a measure", "Choose another name.")
    if name in earlier:
        return Fault("", f"{name} is given twice", "A Greek letter and its spelled-out name are one name.")
    return None


def formula_faults(text: str, vocabulary: Vocabulary, earlier: Sequence[str], later: Collection[str]) -> list[Fault]:
    """Everything wrong with a measure's formula, with no key. `later` names this measure and those after it."""
    try:
        inside, outside = split_names(parse_measure(text))
    except InputError as error:
        return list(error.faults)
    within, without = vocabulary.inside, [*vocabulary.outside, *earlier]
    faults = []
    for name in sorted(inside.difference(within)):
        if name in without or name in later:
            fix = "Move it outside: mean((x - m)^2) is mean(x^2) - 2*m*mean(x) + m^2."
            faults.append(Fault("", f"the result {name} cannot stand inside mean or probability", fix))
        else:
            faults.append(_unknown(name, within, vocabulary))
    for name in sorted(outside.difference(without)):
        if name in later:
            faults.append(Fault("", f"{name} is not defined before this measure", "A measure may use earlier ones."))
        elif name in within:
            faults.append(Fault("", f"{name} varies over time, so it has no one value", f"Write mean({name})."))
        else:
            faults.append(_unknown(name, without, vocabulary))
    return faults


def split_names(tree: Node) -> tuple[frozenset[str], frozenset[str]]:
    """The names inside a measure's expectations, and those outside them."""
    inside = (names(expectation) for expectation in expectations(tree))
    return frozenset().union(*inside), frozenset(_names_outside(tree))


def expectations(tree: Node) -> Iterator[Node]:
    """The outermost calls of `mean` and its kin."""
    if tree.kind in EXPECTATIONS:
        yield tree
    else:
        for part in tree.arguments:
            yield from expectations(part)


def _names_outside(tree: Node) -> Iterator[str]:
    if tree.kind == "name":
        yield tree.text
    elif tree.kind not in EXPECTATIONS:
        for part in tree.arguments:
            yield from _names_outside(part)


def _unknown(name: str, known: Sequence[str], vocabulary: Vocabulary) -> Fault:
    stem = name.partition(".")[0]
    if stem == "state":
        fix = f"The states are {' and '.join(f'state.{own}' for own in vocabulary.states)}."
    elif stem in ("output", *SOURCE_KEYS):
        listed = ", ".join(map(quoted, vocabulary.sources[:8]))
        fix = f"Name a source ({listed}), or give its number, as in {stem}.0."
    elif name in ("e", "E"):
        fix = "For a power of e, write exp(...)."
    else:
        fix = nearest(name, known) or f"It may hold {', '.join(own for own in known if '.' not in own)}."
    return Fault("", f"the name {quoted(name)} is unknown", fix)
