"""What makes a model's `[measures]` valid."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from derive.formula.syntax import parse_measure
from derive.formula.tokens import canonical
from derive.measures.vocabulary import Vocabulary, formula_faults, name_fault, split_names
from derive.support import input_limits
from derive.support.errors import Fault, quoted
from numeric.inputs.chains import AnyDemand, as_markov
from numeric.inputs.parts import NO_MEASURES, ConstantDemand, NamedFormulas, Source
from numeric.inputs.value_checks import ValueChecker


def vocabulary_of(sources: Sequence[Source], demand: AnyDemand | None) -> Vocabulary:
    """The names of a model's sources and states. In a chain, those are the demand's states."""
    states = (
        ("up", "down")
        if isinstance(demand, ConstantDemand)
        else as_markov(demand).states
        if demand
        else ("low", "high")
    )
    return Vocabulary(tuple(source.name for source in sources), tuple(map(canonical, states)))


def checked_measures(
    check: ValueChecker, given: object, sources: Sequence[Source], demand: AnyDemand | None
) -> NamedFormulas:
    """The measures, in their order and with Greek letters spelled out. Their faults go to `check`."""
    if not isinstance(given, Mapping) or len(given) > input_limits.MEASURES:
        wanted = f"at most {input_limits.MEASURES} names with their formulas"
        check.mistyped("measures", given, wanted, 'Write [measures], and below it deep = "probability(backlog > 2)".')
        return NO_MEASURES
    for name, text in given.items():
        if not isinstance(text, str):
            check.mistyped(_key(str(name)), text, "a formula", "Put it in quotes.")
    pairs = tuple((str(name), str(text) if isinstance(text, str) else "0") for name, text in given.items())
    if pairs and sources:
        faults = _faults(pairs, vocabulary_of(sources, demand), sources[0].capacity == 0)
        check.faults += [own for own in faults if demand or "state." not in own.fix]  # a bad demand has no known states
    return NamedFormulas((canonical(name), text) for name, text in pairs) if pairs else NO_MEASURES


@lru_cache(maxsize=64)  # sweeps rebuild a model often
def _faults(pairs: tuple[tuple[str, str], ...], vocabulary: Vocabulary, no_plant: bool) -> list[Fault]:
    names, found = [canonical(name) for name, _ in pairs], []
    for place, (written, text) in enumerate(pairs):
        faults = formula_faults(text, vocabulary, names[:place], names[place:])
        if not faults and no_plant and "lead_time" in split_names(parse_measure(text))[0]:
            faults = [
                Fault("", "lead_time is backlog / plant capacity, and that capacity is 0", "Write it in backlog.")
            ]
        faults += filter(None, [name_fault(names[place], names[:place])])
        found += [Fault(_key(written), fault.cause, fault.fix) for fault in faults]
    return found


def _key(name: str) -> str:
    return f"measures.{name if name.isidentifier() and len(name) < 60 else quoted(name)}"
