"""The derivation step by step, with the paper's equation numbers. A small model adds its profit in closed form."""

from argparse import ArgumentParser, Namespace

from derive.support.errors import Fault, InputError
from hedgepoint.command import Outcome, add_model, read_model
from hedgepoint.display import expect_document

EXAMPLE = "hedgepoint derive examples/two_subcontractors.toml --format latex > derivation.tex"


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser, optional=True)
    parser.add_argument("--format", choices=("text", "latex", "markdown"), default="text")


def execute(arguments: Namespace) -> Outcome:
    from derive.formula.typesetting import latex, plain_text
    from numeric.symbolic.document import derive

    if arguments.model is None and arguments.set:
        raise InputError(Fault("--set", "changes a model, and none was given"))
    document = derive(None if arguments.model is None else read_model(arguments))
    steps = [
        {
            **vars(step),
            "equations": [{"text": plain_text(each), "latex": latex(each)} for each in step.equations],
            "table": [[cell if isinstance(cell, str) else plain_text(cell) for cell in row] for row in step.table],
        }
        for step in document.steps
    ]
    expect_document()
    rendered = document.render(arguments.format)
    return Outcome(vars(document) | {"steps": steps, "document": rendered}, [rendered], failed=not document.verified)
