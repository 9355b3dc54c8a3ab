"""`derive`: the derivation as a document, in general or for one model."""

import math
from collections.abc import Iterator
from pathlib import Path

from sympy import Function, Integral, Symbol

from derive.document import general, particular
from derive.document.chains import any_chain
from derive.document.rendering import Document
from derive.document.step import Step, equation
from derive.model import symbols as s
from derive.n_state.steady_state import derive_chain
from derive.paper.chains import verify_chain
from derive.paper.comparison import verify_derivation
from derive.support.errors import InputError
from derive.support.waiting import waiting
from derive.two_state.steady_state import derive_steady_state
from numeric import input_keys
from numeric.backends.arguments import spec_of
from numeric.evaluator import evaluate
from numeric.model import Model, ModelOrPath, as_model
from numeric.symbolic.chain_document import chain_steps
from numeric.symbolic.exact_model import as_firm, closed_form, exact, why_no_closed_form


@waiting("writing the derivation")
def derive(model: ModelOrPath | None = None) -> Document:
    """The derivation of the steady state, step by step.

    Args:
        model: A model, or its file's path, adds its own regions and, if it is small, its profit in closed form.

    Returns:
        A `Document` with its `steps`, and whether every check was `verified`. It prints as text, and `render` gives
        other formats.

    Example:
        >>> import hedgepoint as hp
        >>> document = hp.derive()
        >>> document.steps[-1].title, document.verified
        ('The checks', True)
    """
    model = None if model is None else as_model(model)
    title = "The steady state of a manufacturer with subcontractors and impatient customers"
    title += f": {Path(model.file).name}" if model and model.file else ""
    if model and model.is_chain:
        chain = derive_chain()
        steps, checks = [*any_chain(chain), general.normalization(chain.measures)], verify_chain(chain)
    else:
        derivation = derive_steady_state()
        steps, checks = (
            [*general.any_defection(derivation), *general.stepped_defection(derivation)],
            verify_derivation(derivation),
        )
        if model is None or spec_of(model).smooth:
            steps.append(general.smooth_defection(derivation))
        steps.append(general.normalization(derivation.measures))
    rows = [(check.statement, "holds" if check.passed else "FAILS") for check in checks]
    reason = (
        "Each result is substituted back, and then compared with the paper. Every residual must reduce exactly to 0."
    )
    steps.append(Step("The checks", reason, table=[("check", "result"), *rows]))
    if model:
        steps += chain_steps(model) if model.is_chain else [_inputs(model), *_solution(model)]
    return Document(title, steps, all(check.passed for check in checks))


def _inputs(model: Model) -> Step:
    low, high = model.states
    names = (s.demand_low, s.demand_high, s.low_to_high, s.high_to_low, s.holding_cost, s.backlog_cost)
    values = (low.demand, high.demand, low.leaving_rate, high.leaving_rate, model.holding_cost, model.backlog_cost)
    rows = [(str(k), each.name, exact(each.capacity), exact(each.unit_profit)) for k, each in enumerate(model.sources)]
    reason = "Decimals are read exactly."
    if model.unreliable:
        reason += " The low state is the plant being up, and the high state its being down, when it supplies nothing."
    header = (Symbol("i"), "source", Symbol("ubar_i"), Symbol("A_i"))
    return Step("This model", reason, (), [*map(equation, names, map(exact, values))], [header, *rows])


def _solution(model: Model) -> Iterator[Step]:
    if spec_of(model).smooth:
        yield _integral_of_eta(model)
    elif obstacle := why_no_closed_form(model):
        yield Step("No closed form", f"The profit is not written out, since {obstacle}.")
    else:
        firm = as_firm(model, _thresholds(model))
        try:
            solved = closed_form(model, firm)
        except InputError:
            evaluate(model, "numpy")  # refuses a model that has no steady state at all
            yield Step("No closed form", "The profit is written out only where x comes to rest as in the paper.")
            return
        yield particular.regions(solved)
        if len(solved.regions) > particular.MOST_REGIONS or not all(level.is_Rational for level in firm.levels):
            yield Step("No closed form", "The profit is not written out, since it would be too long to read.")
        else:
            yield from particular.profit(solved)


def _thresholds(model: Model) -> dict[str, Symbol]:
    """A symbol for each finite threshold, and for each finite end of a band."""
    symbols = {}
    for key in input_keys.keys(model):
        if key.startswith("policy.") and math.isfinite(input_keys.get(model, key)):
            _, state, source, *end = key.split(".")
            mark = f",{2 * int(end[0]) + int(end[1])}" if end else ""
            symbols[key] = Symbol(f"Z_{source}{mark}({state[0].upper()})", real=True)
    return symbols


def _integral_of_eta(model: Model) -> Step:
    from numeric.symbolic.eta_integral import explain

    found = explain(model)
    equations = [equation(s.eta, found.eta)]
    if found.antiderivative is not None:
        equations.append(equation(Integral(Function("eta")(s.x), s.x), found.antiderivative))
    return Step("This model's integral of η", f"This is η in the lowest region. {found.reason}", ["53"], equations)
