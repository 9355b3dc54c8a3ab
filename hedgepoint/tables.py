"""A steady state, laid out for a planner."""

import json
import math
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from derive.measures.definitions import BUILT_IN, SCALAR_KEYS, SOURCE_KEYS
from hedgepoint.display import Grid
from numeric.model import Model, Rule, described
from numeric.results import Results

if TYPE_CHECKING:
    from numeric.optimizer import Optimum

_MEANINGS = {definition.name: definition.meaning for definition in BUILT_IN}


def result_tables(model: Model, results: Results, shown: Callable[[Any], Any] = float) -> list[Grid]:
    """The measures, then the sources. `shown` turns a number into a cell."""
    measures = [[key.replace("_", " "), shown(results[key]), _MEANINGS[key]] for key in SCALAR_KEYS]
    for name, value in results.measures.items():
        missing = "diverges" if results.measure_errors[name] == math.inf else "no value"
        measures.append([name, missing if math.isnan(value) else shown(value), model.measures[name]])
    sources = []
    for place, source in enumerate(model.sources):
        *figures, duration = (results[key][place] for key in SOURCE_KEYS)
        run = "never runs" if math.isnan(duration) else "never stops" if math.isinf(duration) else shown(duration)
        sources.append([source.name, *map(shown, figures), run])
    return [
        Grid("Steady state", ["measure", "value", "meaning"], measures),
        Grid("Sources", ["source", *map(_MEANINGS.__getitem__, SOURCE_KEYS)], sources),
    ]


def results_document(results: Results, shown: Callable[[Any], Any] = float) -> dict[str, Any]:
    """The results as `--json` gives them. `shown` turns a number into an entry."""
    document = {key: list(map(shown, value)) if key in SOURCE_KEYS else shown(value) for key, value in results.items()}
    return document | {"measures": {name: shown(value) for name, value in results.measures.items()}}


def policy_rows(model: Model) -> dict[str, Sequence[Rule]]:
    """The policy under the names that the model's file uses."""
    assert model.policy
    if model.is_chain:
        return dict(model.policy.states)
    return dict(zip((state.name for state in model.states), (model.policy.low, model.policy.high), strict=True))


def policy_table(model: Model, optimum: "Optimum | None" = None) -> Grid:
    """The policy in words. An optimum also knows which of its thresholds do not matter."""
    rules, names = policy_rows(model), [source.name for source in model.sources]
    matters = optimum.matters if optimum else [[True] * len(names)] * len(rules)
    words = [list(map(described, *row)) for row in zip(rules.values(), matters, strict=True)]
    title = "When each source runs, by the surplus"
    if model.is_chain:  # it may have far more states than a line has room for
        return Grid(title, ["state", *names], [[state, *row] for state, row in zip(rules, words, strict=True)])
    return Grid(title, ["source", *rules], [*zip(names, *words, strict=True)])


def policy_toml(model: Model) -> str:
    """The policy, to paste into a model file."""

    def written(value: Any) -> str:
        # Every digit is kept: the profit jumps where a threshold meets a breakpoint.
        return f"[{', '.join(map(written, value))}]" if isinstance(value, Sequence) else repr(float(value) + 0.0)

    def key(name: str) -> str:
        # JSON's escapes are TOML's, but it leaves DEL as it is.
        quoted = json.dumps(name, ensure_ascii=False).replace("\x7f", r"\u007f")
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted

    return "\n".join(["[policy]", *(f"{key(name)} = {written(row)}" for name, row in policy_rows(model).items())])
