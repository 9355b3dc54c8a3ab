"""What cutting a formula into steps costs in accuracy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from derive.support.errors import Fault, InputError
from derive.support.waiting import waiting
from numeric.evaluator import Evaluator
from numeric.model import Formula, ModelOrPath, Staircase, as_model
from numeric.results import Results

DEFAULT_STEPS = (5, 10, 20, 50, 100, 200, 500, 1000, 10000)
_NEARLY_ALL = 0.999  # the paper's 1 − ε


@dataclass(frozen=True)
class StaircaseCost:
    """Each measure's exact value, and its error for each number of steps: relative, or absolute where it is 0."""

    depth: float
    steps: tuple[int, ...]
    exact: dict[str, float]
    errors: dict[str, list[float]]


@waiting("comparing staircases")
def staircase(model: ModelOrPath, steps: Sequence[int] = DEFAULT_STEPS, depth: float | None = None) -> StaircaseCost:
    """Measure the error of cutting a formula for B into steps.

    Args:
        model: A model with a policy, whose B is a `Formula` or a `Staircase`, or its file's path.
        steps: The numbers of steps to try.
        depth: The backlog that the steps reach. By default a staircase's own. For a formula, it is where B is 0.999,
            but no further than five times the lower level.

    Returns:
        A `StaircaseCost`, with each measure's `exact` value and its `errors`, one for each number of steps. They are
        relative, or absolute where the measure is 0.

    Raises:
        InputError: If B has no formula, or `steps` or `depth` is not positive.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("sigmoid.toml", example="sigmoid")[0])
        >>> [f"{error:.1e}" for error in hp.staircase(model, steps=[10, 100]).errors["profit"]]
        ['-5.1e-03', '-3.7e-05']
    """
    model = as_model(model)
    given = model.defection
    if not isinstance(given, Formula | Staircase):
        raise InputError(Fault("defection", "has no formula to cut into steps", "Give `formula`.", model.file))
    evaluator = Evaluator(replace(model, defection=Formula(given.formula, given.parameters)))
    results = evaluator.solved()
    if depth is None:
        depth = given.steps * given.step_width if isinstance(given, Staircase) else _depth(evaluator, results)
    if not 0 < depth < math.inf:
        raise InputError(Fault("depth", f"must be a positive number, not {depth}"))
    if not steps or min(steps) < 1:
        raise InputError(Fault("steps", "must be one or more numbers from 1 up"))

    exact = {key: float(value) for key, value in results.flat().items() if math.isfinite(value)}
    errors: dict[str, list[float]] = {key: [] for key in exact}
    for count in steps:
        cut = Evaluator(replace(model, defection=Staircase(given.formula, given.parameters, count, depth / count)))
        for key, value in cut().flat().items():
            if key in exact:
                errors[key].append(float(value - exact[key]) / (abs(exact[key]) or 1))
    return StaircaseCost(depth, tuple(steps), exact, errors)


def _depth(evaluator: Evaluator, results: Results) -> float:
    """Where B reaches 0.999, as in the paper, unless that is far beyond anywhere that x goes."""
    if math.isfinite(results.lower_level):
        farthest = 5 * abs(results.lower_level) or 1.0
    else:
        farthest = 30 * results.backlog / max(1 - results.fill_rate, 1e-16) or 1.0
    backlogs = np.linspace(0, farthest, 100_001)[1:]
    reached = evaluator.defection(-backlogs) >= _NEARLY_ALL
    return float(f"{backlogs[reached.argmax()] if reached.any() else farthest:.3g}")
