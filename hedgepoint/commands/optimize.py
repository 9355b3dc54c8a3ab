"""The best policy, with a bound on the profit of every other. A policy in the model file is ignored."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext

from hedgepoint.command import Outcome, add_model, add_plot, read_model
from hedgepoint.display import Block, progress
from hedgepoint.tables import policy_rows, policy_table, policy_toml, result_tables, results_document

EXAMPLE = "hedgepoint optimize examples/two_subcontractors.toml --set inventory.holding_cost=0.05 --plot policy.png"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--thresholds-only", action="store_true", help="keep to the paper's form, with no bands")
    parser.add_argument("--insensitive", action="store_true", help="one threshold a source, whatever the state")
    add_plot(parser, "draw why each source runs where it does")


def execute(arguments: Namespace) -> Outcome:
    from numeric.optimizer import optimize

    model = read_model(arguments)
    with progress("optimize") if model.is_chain else nullcontext() as report:
        optimum = optimize(model, arguments.insensitive, arguments.thresholds_only, report)
    rows = policy_rows(optimum.model)
    document = {
        "policy": rows,
        "results": results_document(optimum.results),
        "upper_bound": optimum.upper_bound,
        "gap": optimum.gap,
        "matters": dict(zip(rows, optimum.matters, strict=True)),
        "profit_of": optimum.profit_of,
        "notes": optimum.notes,
    }
    profit, bound = optimum.results.profit, optimum.upper_bound
    blocks: list[Block] = [
        policy_table(optimum.model, optimum),
        f"The profit is {profit:.10g}. No policy earns more than {bound:.10g}: the gap is {optimum.gap:.2g}.",
        *optimum.notes,
        *result_tables(optimum.model, optimum.results),
        policy_toml(optimum.model),
    ]
    if arguments.plot:
        from hedgepoint.plots.canvas import save
        from hedgepoint.plots.policy_plot import plot_policy

        save(plot_policy(optimum), arguments.plot)
    return Outcome(document, blocks)
