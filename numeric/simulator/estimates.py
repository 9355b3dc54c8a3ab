"""The results of a long path, with intervals from the spread between its batches."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.support.errors import HedgepointWarning
from derive.support.markdown import markdown_table
from derive.support.waiting import waiting
from numeric.model import ModelOrPath, as_model
from numeric.simulator.path_sums import Meter, results_from
from numeric.simulator.sampled_measures import Sampler
from numeric.simulator.tracks import SEED, Walker, check_run

SWITCHES = 200_000
MAX_SWITCHES = 10**10
BATCHES = 32
_SLICES = 8 * BATCHES  # finer than the batches, to see whether they are long enough
_CYCLES_AT_ONCE = 8192  # a cycle is two stays
_MOST_UNMET = 0.01  # the share of time that belongs to states which the path may miss without a warning

Sums = dict[str, np.ndarray]


@dataclass(frozen=True)
class Simulation:
    """`results` and the `half_width` of their 95 % intervals, by result key. Source keys hold a list.

    If the model has measures of its own, both also have `measures`, by name.
    """

    results: dict[str, Any]
    half_width: dict[str, Any]
    seed: int
    switches: int

    def _repr_markdown_(self) -> str:
        def text(value: Any, digits: int) -> str:
            return ", ".join(f"{entry:.{digits}g}" for entry in np.atleast_1d(value))

        widths = by_name(self.half_width)
        rows = [(key, text(value, 6), text(widths[key], 2)) for key, value in by_name(self.results).items()]
        return markdown_table(["result", f"over {self.switches:,} switches", "± (95 %)"], rows)


@waiting("simulating")
def simulate(
    model: ModelOrPath, seed: int = SEED, switches: int = SWITCHES, progress: Callable[[int, int], None] | None = None
) -> Simulation:
    """Estimate the measures from one sample path, after a warm-up. The path has no time step.

    Args:
        model: A model with a policy, or its file's path.
        seed: The seed of the random switching times.
        switches: The number of changes of state, which is rounded up to an even number.
        progress: Called with the number of switches done, and the number in all.

    Returns:
        A `Simulation`, with the `results` and the `half_width` of their 95 % intervals, by result key.

    Raises:
        InputError: If an argument is bad, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> found = hp.simulate(model, seed=7, switches=20_000)
        >>> print(f"{found.results['profit']:.3f} +/- {found.half_width['profit']:.3f}")
        1.669 +/- 0.014
    """
    model = as_model(model)
    from scipy.special import stdtrit

    check_run(seed, switches, MAX_SWITCHES)
    walker, cycles = Walker(model, seed), (int(switches) + 1) // 2
    meter, sampler = Meter(walker.cells, walker.levels, walker.legs), Sampler(walker.cells, walker.legs, seed)

    def read(count: int) -> Sums:
        stays = walker.walk(2 * count)
        return meter.read(stays) | {"averages": sampler.read(stays)}

    def estimated(sums: Sums) -> Sums:
        found = results_from(sums, model, walker.levels)
        return found | sampler.measures(sums["averages"] / sums["time"], found)

    def measure(count: int) -> Sums:
        readings = (read(min(_CYCLES_AT_ONCE, count - done)) for done in range(0, count, _CYCLES_AT_ONCE))
        sums = next(readings)
        for reading in readings:
            sums = _total([sums, reading])
        return sums

    measure(1 + cycles // BATCHES)
    slices, count = [], min(_SLICES, cycles)
    for index in range(count):
        done = cycles * (index + 1) // count
        slices.append(measure(done - cycles * index // count))
        if progress:
            progress(2 * done, 2 * cycles)
    _check_length(slices, walker.levels.shares)

    count = min(BATCHES, cycles)
    batches = [_total(slices[len(slices) * i // count : len(slices) * (i + 1) // count]) for i in range(count)]
    results = estimated(_total(batches))
    for name in (name for name in model.measures if not np.isfinite(results[f"measures.{name}"])):
        warnings.warn(f"measures.{name}: it has no finite value on this path", HedgepointWarning, stacklevel=3)
    half_width = {key: np.full_like(value, np.nan) for key, value in results.items()}
    if count > 1:
        # The jackknife, which serves ratios as well as means.
        without = [estimated(_total(batches[:i] + batches[i + 1 :])) for i in range(count)]
        with np.errstate(invalid="ignore"):
            spread = {key: np.std([each[key] - results[key] for each in without], axis=0) for key in results}
        half_width = {key: stdtrit(count - 1, 0.975) * np.sqrt(count - 1) * spread[key] for key in results}
    return Simulation(
        results=_nested(results),
        half_width=_nested(half_width | {"upper_level": np.zeros(()), "lower_level": np.zeros(())}),
        seed=int(seed),
        switches=2 * cycles,
    )


def by_name(results: Mapping[str, Any]) -> dict[str, Any]:
    """A simulation's results or half-widths, with the model's own measures named as in `measures.deep`."""
    own = {f"measures.{name}": value for name, value in results.get("measures", {}).items()}
    return {key: value for key, value in results.items() if key != "measures"} | own


def _nested(values: Sums) -> dict[str, Any]:
    found = {key: value.tolist() for key, value in values.items()}
    own = {key.removeprefix("measures."): found.pop(key) for key in values if key.startswith("measures.")}
    return found | ({"measures": own} if own else {})


def _total(parts: Sequence[Sums]) -> Sums:
    return {name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}


def _check_length(slices: Sequence[Sums], shares: np.ndarray) -> None:
    """Warn if the path has missed states that matter, or if x remembers its past from one slice to the next."""
    unmet = shares[sum(part["visits"] for part in slices) == 0].sum()
    surplus = np.array([(part["stock"] - part["backlog"]) / part["time"] for part in slices])
    swing = surplus - surplus.mean()
    moves = swing.std() > 1e-12 * abs(surplus).max()
    if len(slices) < _SLICES or unmet > _MOST_UNMET or (moves and swing[1:] @ swing[:-1] > 0.4 * swing @ swing):
        message = "The run is too short for this model, so its intervals may be too narrow. Use more switches."
        warnings.warn(message, HedgepointWarning, stacklevel=3)
