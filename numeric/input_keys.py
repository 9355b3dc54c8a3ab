"""A model's numbers by the names that `--set` gives them, such as `demand.high` and `source.0.capacity`."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from itertools import islice
from typing import Any

from derive.formula.tokens import canonical
from derive.support.errors import Fault, InputError, nearest
from numeric.model import Model, Table

_Path = tuple[str | int, ...]


def keys(model: Model) -> list[str]:
    """The name of every number that a model file holds, in the file's order. A table's rows are not among them."""
    return list(_keys(model))


def get(model: Model, key: str) -> float:
    """The number that `key` names."""
    return _find(model, key)[1]


def changed(model: Model, values: Mapping[str, Any]) -> Model:
    """The model with these numbers replaced. It is checked once, after every change has been made."""
    return _rebuilt(model, [(_find(model, key)[0], value) for key, value in values.items()])


def _sections(model: Model) -> dict[str, str]:
    """The parts of a model file, each with the attributes that lead to it."""
    rows = {"policy": "policy.states"}
    if not model.is_chain:
        rows = {
            f"policy.{state.name}": f"policy.{own}" for state, own in zip(model.states, ("low", "high"), strict=True)
        }
    return {
        "demand": "demand",
        "inventory.holding_cost": "holding_cost",
        "inventory.backlog_cost": "backlog_cost",
        "source": "sources",
        **({} if isinstance(model.defection, Table) else {"defection": "defection"}),
        **(rows if model.policy else {}),
    }


def _parts(whole: Any) -> Mapping[Any, Any]:
    if is_dataclass(whole):
        return {field.name: getattr(whole, field.name) for field in fields(whole)}
    return dict(enumerate(whole)) if isinstance(whole, tuple) else whole if isinstance(whole, Mapping) else {}


def _follow(whole: Any, words: list[str]) -> tuple[_Path, Any]:
    """Where the words lead, and what is there: None if nothing is."""
    path: _Path = ()
    for word in words:
        if isinstance(whole, tuple) and word.isdecimal() and float(word) < len(whole):
            path, whole = (*path, int(word)), whole[int(word)]
        else:
            name = word if word in _parts(whole) else canonical(word)
            path, whole = (*path, name), _parts(whole).get(name)
    return path, whole


def _keys(model: Model) -> Iterator[str]:
    def below(key: str, whole: Any) -> Iterator[str]:
        if isinstance(whole, float | int):
            yield key
        for name, part in _parts(whole).items():
            if key != f"demand.switching.{name}":  # the diagonal follows from its row
                yield from below(f"{key}.{name}", part)

    for section, attributes in _sections(model).items():
        yield from below(section, _follow(model, attributes.split("."))[1])


def by_position(model: Model, key: str) -> str:
    """The key, with a source's name replaced by its number."""
    for place, source in enumerate(model.sources):
        if key.rpartition(".")[0] == f"source.{source.name}" and not source.name.isdecimal():
            return f"source.{place}.{key.rpartition('.')[2]}"
    return key


def _find(model: Model, key: str) -> tuple[_Path, float]:
    key = by_position(model, key)
    for section, attributes in _sections(model).items():
        if f"{key}.".startswith(f"{section}."):
            path, found = _follow(model, (attributes + key.removeprefix(section)).split("."))
            if isinstance(found, float | int):
                return path, found
    known = list(islice(_keys(model), 5000))
    fix = nearest(key, [name for name in known if name.endswith(f".{key}")] or known)
    if key.startswith("policy.") and not model.policy:
        fix = "The model has no policy."
    fix = fix or "Names look like demand.high, inventory.holding_cost and source.0.capacity."
    raise InputError(Fault(key, "is not a number of this model", fix, model.file))


def _rebuilt(whole: Any, changes: list[tuple[_Path, Any]]) -> Any:
    grouped: dict[Any, list[tuple[_Path, Any]]] = {}
    for path, value in changes:
        if not path:
            return value
        grouped.setdefault(path[0], []).append((path[1:], value))
    parts = _parts(whole)
    new = {name: _rebuilt(parts[name], inner) for name, inner in grouped.items()}
    if isinstance(whole, tuple):
        return tuple({**parts, **new}.values())
    return {**whole, **new} if isinstance(whole, Mapping) else replace(whole, **new)
