"""Follow a seeded sample path with no time step, and set its 95 % intervals beside the evaluator's values."""

import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from derive.support.errors import HedgepointWarning, InputError
from hedgepoint.command import Outcome, add_model, add_plot, read_model
from hedgepoint.display import Block, Grid, progress
from hedgepoint.tables import results_document
from numeric.model import Model
from numeric.simulator.cells import tolerance
from numeric.simulator.estimates import SWITCHES, Simulation, by_name, simulate
from numeric.simulator.path import SHOWN, sample_path
from numeric.simulator.tracks import SEED

EXAMPLE = "hedgepoint simulate examples/two_subcontractors.toml --seed 7 --switches 100000 --plot path.png"


def add_arguments(parser: ArgumentParser) -> None:
    def number(text: str) -> float:  # so that 1e6 will do; argparse names a bad value by its converter
        return int(value) if (value := float(text)).is_integer() else value

    add_model(parser)
    parser.add_argument("--seed", type=int, default=SEED, metavar="N", help="which path to follow (%(default)s)")
    parser.add_argument("--switches", type=number, default=SWITCHES, metavar="N", help="changes of state (%(default)s)")
    add_plot(parser, f"draw the first {SHOWN} stays")


def execute(arguments: Namespace) -> Outcome:
    model = read_model(arguments)
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.path_plot import plot_path

        save(plot_path(sample_path(model, arguments.seed, min(arguments.switches, SHOWN))), arguments.plot)
    with progress("switches") as report:
        simulation = simulate(model, arguments.seed, arguments.switches, report)
    evaluated = _evaluated(model, list(simulation.results))
    rows = list(_compared(model, simulation, evaluated))
    title = f"{simulation.switches:,} switches from seed {simulation.seed}"
    blocks: list[Block] = [Grid(title, ["result", "simulated", "± (95 %)", "evaluated", ""], rows)]
    if any(row[-1] for row in rows):
        blocks.append(
            "By chance, a value lies outside its interval on one path in twenty, and results stray together.\n"
            "An event too rare for this path to meet also shows so. A real disagreement stays with another seed."
        )
    return Outcome({**vars(simulation), "evaluated": evaluated}, blocks)


def _evaluated(model: Model, keys: list[str]) -> dict[str, Any] | None:
    from numeric.evaluator import evaluate

    try:
        results = evaluate(model)
    except InputError as error:
        warnings.warn(f"The evaluator has no values to compare with: {error}", HedgepointWarning, stacklevel=1)
        return None
    document = results_document(results)
    return {key: document[key] for key in keys}


def _compared(model: Model, simulation: Simulation, evaluated: dict[str, Any] | None) -> Iterator[list[Any]]:
    half_widths, expectations = by_name(simulation.half_width), by_name(evaluated or {})
    accuracy = tolerance(len(model.chain_states))
    for key, value in by_name(simulation.results).items():
        exact = expectations.get(key, math.nan)
        labels = [f"{key}, {source.name}" for source in model.sources] if isinstance(value, list) else [key]
        columns = np.broadcast_arrays(np.atleast_1d(value), half_widths[key], exact)
        for label, found, half_width, expected in zip(labels, *(column.tolist() for column in columns), strict=True):
            slack = accuracy * max(1, abs(found))
            outside = abs(found - expected) > half_width + slack
            shown = 0.0 if half_width < 1e-3 * slack else float(f"{half_width:.2g}")
            yield [label, found, shown, expected, "outside" if outside else ""]
