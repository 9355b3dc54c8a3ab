"""The main job: derive the steady state, verify it, generate an evaluator, evaluate, and check the results."""

from argparse import ArgumentParser, Namespace
from typing import Any

from hedgepoint.command import Outcome, add_backend, add_model, add_plot, read_model
from hedgepoint.display import Block, show_stage
from hedgepoint.tables import policy_rows, policy_table, policy_toml, result_tables, results_document
from numeric.studies.pipeline import run

EXAMPLE = "hedgepoint run examples/two_subcontractors.toml --plot steady_state.png"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_backend(parser)
    add_plot(parser, "draw B, the densities and the two masses")


def execute(arguments: Namespace) -> Outcome:
    model = read_model(arguments)
    job = run(model, arguments.backend, show_stage)
    document: dict[str, Any] = {
        "results": job.results and results_document(job.results),
        "passed": job.passed,
        **job.stages,
    }
    if job.results is None:
        return Outcome(document, ["A proof failed, so nothing was evaluated."], failed=True)

    document["policy"] = policy_rows(job.model)
    blocks: list[Block] = [policy_table(job.model, job.optimum), *result_tables(model, job.results)]
    if job.optimum:
        blocks += [*job.optimum.notes, policy_toml(job.model)]
    if not job.passed:
        blocks.append(f"Do not rely on these numbers. {job.stages['check']['summary']}")
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.density_plot import plot_steady_state

        save(plot_steady_state(job.model), arguments.plot)
        document["plot"] = arguments.plot
    return Outcome(document, blocks, failed=not job.passed)
