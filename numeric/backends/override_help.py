"""What `help` says of one evaluator: the overrides that its model has."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from numeric.backends.arguments import sizes_of, spec_of
from numeric.backends.chain.arguments import STRUCTURE, parts_by_name
from numeric.inputs.chains import as_markov
from numeric.model import Model, Table

Owner = TypeVar("Owner")

_MEANINGS = {
    "demand_low": "the demand rate in the low state",
    "demand_high": "the demand rate in the high state",
    "low_to_high": "the rate of leaving the low state",
    "high_to_low": "the rate of leaving the high state",
    "demand_rate": "the demand rate",
    "demand_rates": "the demand rate, by state",
    "switching": "the rate of going from each row's state to each column's",
    "failure_rate": "the rate of failing",
    "repair_rate": "the rate of repair",
    "holding_cost": "the cost of a unit in stock, per unit of time",
    "backlog_cost": "the same for a unit of backlog",
    "capacity": "the most that a source delivers per unit of time",
    "unit_profit": "what is earned on a source's unit",
    "breakpoints": "the surplus at which B changes, falling from 0",
    "levels": "B on each step, from 0 down",
    "step_width": "the backlog that each step spans",
}
_OF_A_TABLE = {"breakpoints": "minus the backlog of each row after the first", "levels": "B in each row of the table"}


class OwnDoc(Generic[Owner]):
    """A `__doc__` that is `general` on the class, and what `describe` says on an instance."""

    def __init__(self, general: str | None, describe: Callable[[Owner], str]) -> None:
        self._general, self._describe = general, describe

    def __get__(self, instance: Owner | None, owner: type[Owner]) -> str | None:
        if instance is None:
            return self._general
        methods = {name: own for name, own in vars(owner).items() if name[0] != "_" and inspect.isfunction(own)}
        lines = [f"    {name}: {(own.__doc__ or '').partition(chr(10))[0]}" for name, own in methods.items()]
        return "\n".join([self._describe(instance), "", "Methods, each with help of its own:", *lines])


def overrides_text(model: Model, numbers: Mapping[str, NDArray[np.generic]], lengths: Mapping[str, int | None]) -> str:
    """Each override with its default, which is among the model's `numbers`, and its meaning."""
    lines = [
        "Call it for the steady state, as in evaluator(holding_cost=[0.1, 0.2]). only= names the results to keep.",
        "Each override may be an array, with a batch's axes before those shown here.",
        f"The sources are {', '.join(source.name for source in model.sources)}.",
    ]
    if model.is_chain:
        lines.append(f"The states of the demand are {', '.join(as_markov(model.demand).states)}.")
    lines += ["", "Overrides:"]
    for name, default, meaning in _overrides(model, numbers, lengths):
        given = f"{name}={default}" if name.isidentifier() else f'**{{"{name}": {default}}}'
        lines += [f"    {given}" if default else f"    {name}, which must be given", f"        {meaning}"]
    return "\n".join(lines)


def _overrides(
    model: Model, numbers: Mapping[str, NDArray[np.generic]], lengths: Mapping[str, int | None]
) -> Iterator[tuple[str, str, str]]:
    sizes, meanings = sizes_of(model), _MEANINGS | (_OF_A_TABLE if isinstance(model.defection, Table) else {})
    ends = sizes.get("end_count", 1)
    rule = "each source's threshold" + f", or the {ends} ends of its bands from the top down," * (ends > 1)
    hidden = (*STRUCTURE, "z")
    defaults = {name: numbers.get(name) for name in lengths if name not in hidden and not name.startswith("parameter_")}
    if model.is_chain:
        defaults["switching"] = numbers["switching"].reshape(sizes["demand_count"], -1)
        for name, (whole, place) in parts_by_name(model, ends).items():
            defaults[name] = numbers[whole][place] if whole in numbers else None
    for name, default in defaults.items():
        meaning = f"{rule} in the state {name[2:]}" if name.startswith("z_") else meanings[name]
        yield name, "" if default is None else _shown(default), meaning
    if names := spec_of(model).parameters:
        entries = (f'"{name}": {_shown(numbers[f"parameter_{place}"])}' for place, name in enumerate(names))
        yield "parameters", f"{{{', '.join(entries)}}}", "any of the parameters of B"


def _shown(value: object) -> str:
    text = np.array2string(np.asarray(value, float), separator=", ", threshold=12, formatter={"all": "{:g}".format})
    return " ".join(text.split())
