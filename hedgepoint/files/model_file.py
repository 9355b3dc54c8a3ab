"""A model file as a `Model`. The keys are checked here, and the values when the model is built."""

import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any, cast

from derive.formula.syntax import names, parse
from derive.formula.tokens import canonical
from derive.support.errors import Fault, InputError, nearest, quoted
from hedgepoint.files.reading import FilePath, read_toml
from hedgepoint.files.settings import FORMS, Settings, apply_settings, read_settings
from numeric.inputs.chains import AnyDemand, is_chain
from numeric.model import ConstantDemand, Demand, Formula, MarkovDemand, Model, Policy, Source, Staircase, Steps, Table

_SWITCHING = ("high", "low", "high_to_low", "low_to_high")
_MARKOV = ("states", "rates", "switching")
_KEYS = {
    "demand": (*_SWITCHING, "rate", *_MARKOV),
    "inventory": ("holding_cost", "backlog_cost"),
    "source": ("name", "capacity", "unit_profit", "failure_rate", "repair_rate"),
    "defection": tuple(key for form in FORMS.values() for key in form),
    "policy": ("low", "high", "up", "down"),
    "measures": (),
}


def load(path: FilePath, settings: Settings = ()) -> Model:
    """Read a model file.

    Args:
        path: A TOML file.
        settings: Changes to make first, as `--set` does: "key=value" strings, or a mapping.

    Returns:
        The `Model`.

    Raises:
        InputError: With every fault of the file and of its table.

    Example:
        >>> import hedgepoint as hp
        >>> [path] = hp.init("starter.toml")
        >>> hp.load(path).demand.high, hp.load(path, {"demand.high": 1.6}).demand.high
        (1.5, 1.6)
    """
    document = read_toml(path)
    values, faults = read_settings(settings)
    reader = _Reader(faults + apply_settings(document, values), Path(path).parent)
    parts = reader.parts(document)
    reader.refuse_unused(parts["defection"], list(values))
    try:
        model = Model(**parts, file=os.fspath(path))
    except InputError as error:
        reader.faults += [fault for fault in error.faults if not reader.explains(fault)]
    if reader.faults:
        raise InputError(*reader.faults).in_file(os.fspath(path))
    return model


class _Reader:
    """Turns sections into a model's parts. What is absent or unreadable becomes None, which the model refuses."""

    def __init__(self, faults: list[Fault], folder: Path) -> None:
        self.faults = faults
        self.folder = folder
        self.explained: set[str] = set()

    def refuse(self, key: str, cause: str, fix: str) -> None:
        self.faults.append(Fault(key, cause, fix))
        self.explained.add(key)

    def explains(self, fault: Fault) -> bool:
        """Whether the fault only follows from one already reported, as a missing key does from a misspelt one."""
        words = fault.key.split(".")
        above = (".".join(words[: depth + 1]) for depth in range(len(words)))
        return fault.cause == "is missing" and not self.explained.isdisjoint(above)

    def refuse_unknown(self, prefix: str, section: dict[str, Any], known: Sequence[str]) -> None:
        for key in [key for key in section if key not in known][:1000]:
            homes = [name for name, keys in _KEYS.items() if key in keys and not prefix.startswith(name)]
            guess = nearest(key, known)
            fix = f"It belongs in [{homes[0]}], as {homes[0]}.{key}." if homes else guess
            shown = key if key.isidentifier() and len(key) < 60 else quoted(key)
            self.refuse(prefix + shown, "is not a known key", fix or f"The keys here are {', '.join(known)}.")
            self.explained |= {prefix + name for name in known if guess and nearest(name, [name]) == guess}

    def section(self, key: str, content: Any, known: Sequence[str]) -> dict[str, Any]:
        if isinstance(content, dict):
            self.refuse_unknown(f"{key}.", content, known)
            return content
        if key not in self.explained:
            cause = "is missing" if content is None else f"must be a section, not {quoted(content)}"
            self.refuse(key, cause, f"Write [{key}] with its keys below it; `hedgepoint init` shows how.")
        return {}

    def parts(self, document: dict[str, Any]) -> dict[str, Any]:
        self.refuse_unknown("", document, list(_KEYS))
        demand = self.demand(self.section("demand", document.get("demand"), _KEYS["demand"]))
        inventory = self.section("inventory", document.get("inventory"), _KEYS["inventory"])
        sources = self.sources(document.get("source"))
        defection = self.section("defection", document.get("defection"), _KEYS["defection"])
        return {
            "demand": demand,
            "holding_cost": inventory.get("holding_cost"),
            "backlog_cost": inventory.get("backlog_cost", 0.0),
            "sources": sources,
            "defection": self.defection(defection, sources[0].capacity if sources else None),
            "policy": self.policy(document.get("policy"), demand, sources or []),
            "measures": document.get("measures", {}),
        }

    def demand(self, section: dict[str, Any]) -> AnyDemand | None:
        switching, markov = ([key for key in keys if key in section] for keys in (_SWITCHING, _MARKOV))
        if markov and (others := switching + ["rate"] * ("rate" in section)):
            self.refuse(
                "demand", f"has both {markov[0]} and {others[0]}", "A chain has states, rates and switching alone."
            )
            return None
        if markov:
            return MarkovDemand(*_values(section, _MARKOV))
        if "rate" in section and switching:
            fix = "Give rate alone for an unreliable plant, or else high, low and their switching rates."
            self.refuse("demand", f"has both rate and {switching[0]}", fix)
            return None
        if "rate" in section or ("demand.rate" in self.explained and not switching):
            return ConstantDemand(*_values(section, ["rate"]))
        return Demand(*_values(section, _SWITCHING))

    def sources(self, entries: Any) -> list[Source] | None:
        if not (isinstance(entries, list) and entries and all(isinstance(entry, dict) for entry in entries)):
            if "source" not in self.explained:
                cause = "is not a list of sections" if entries else "is missing"
                self.refuse("source", cause, "Begin each source, the plant first, with [[source]] in double brackets.")
            return None
        known = _KEYS["source"]
        return [Source(*_values(self.section(f"source.{i}", entry, known), known)) for i, entry in enumerate(entries)]

    def defection(self, section: dict[str, Any], capacity: object) -> Steps | Formula | Staircase | Table | None:
        forms = [form for form, keys in FORMS.items() if not section.keys().isdisjoint(keys)]
        if len(forms) != 1:
            if "defection" not in self.explained:
                cause = f"has both {' and '.join(next(k for k in FORMS[f] if k in section) for f in forms[:2])}"
                fix = "Give one form: breakpoints and levels, or formula and parameters, or table and between."
                self.refuse("defection", cause if forms else "says nothing about B", fix)
            return None
        if forms == ["steps"]:
            return Steps(*_values(section, FORMS["steps"]))
        if forms == ["table"]:
            return self.table(section.get("table"), section.get("between"), capacity)
        formula, parameters, steps, width = _values({"parameters": {}, **section}, FORMS["formula"])
        if steps is None and width is None:
            return Formula(formula, parameters)
        return Staircase(formula, parameters, steps, width)

    def table(self, name: Any, between: Any, capacity: object) -> Table:
        from hedgepoint.files.table_file import read_table

        # The model refuses any other capacity itself.
        plant = cast(float, capacity) if isinstance(capacity, Real) and 0 <= cast(float, capacity) < 1e300 else 1.0
        if isinstance(name, str | os.PathLike) and name:
            try:
                backlogs, shares, timed = read_table(self.folder / os.fspath(name).replace("\\", "/"), plant)
                return Table(backlogs, shares, between, from_lead_times=timed)
            except InputError as error:
                self.faults += error.faults
        elif "defection.table" not in self.explained:
            self.refuse("defection.table", "must name a file", 'Write table = "survey.csv".')
        return Table([0], [0], between)  # a stand-in, so that `between` is still checked

    def policy(self, content: Any, demand: AnyDemand | None, sources: list[Source]) -> Policy | None:
        if content is None or content == {}:
            return None
        if isinstance(content, dict) and is_chain(demand, sources):
            return Policy(states=content)
        unreliable = isinstance(demand, ConstantDemand)
        section = self.section("policy", content, _KEYS["policy"])
        rows, others = (("up", "down"), ("low", "high"))[:: 1 if unreliable else -1]
        if "demand" in self.explained and others[0] in section:
            return None
        for row, other in zip(rows, others, strict=True):
            if other in section:
                kind = "an unreliable plant" if unreliable else "switching demand"
                self.refuse(f"policy.{other}", f"is not a state of a model with {kind}", f"Write {row}.")
                self.explained.add(f"policy.{row}")
        return Policy(*_values(section, rows))

    def refuse_unused(self, defection: Any, changed: list[str]) -> None:
        """Setting a parameter that the formula lacks would change nothing, so it can only be a slip."""
        if not isinstance(defection, Formula | Staircase) or not isinstance(defection.formula, str):
            return
        try:
            used = names(parse(defection.formula))
        except InputError:
            return  # the model reports it
        for key in changed:
            section, _, name = key.rpartition(".")
            if section == "defection.parameters" and canonical(name) not in used:
                self.refuse(f"--set {key}", "is not a name in the formula", nearest(name, used))


def _values(section: dict[str, Any], keys: Sequence[str]) -> list[Any]:
    return [section.get(key) for key in keys]
