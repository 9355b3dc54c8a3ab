"""B's own rounding: the audit of its formula, at the model's parameters and over the backlogs that x reaches."""

import math
from dataclasses import dataclass

from codegen.rewriting.defection import in_backlog, stable_defection
from derive.formula.syntax import names
from derive.formula.tree_text import tree_text
from numeric.audit.expressions import ExpressionAudit, audited
from numeric.model import Formula, Model, Staircase

# B is a share, so an error in a smaller value counts against this. It spares forms that mend only underflow.
SMALLEST_SHARE = 1e-3
_SAMPLES, _SECONDS = 600, 6
_DEEPEST = 1e6


@dataclass(frozen=True)
class DefectionAudit:
    """The audit of the formula `as_written`, from 0 to the backlog `depth`, and the form that the evaluator `runs`."""

    as_written: ExpressionAudit
    depth: float
    runs: str
    is_rewritten: bool


def audit_defection(model: Model, lower_level: float) -> DefectionAudit | None:
    """None if B is no formula."""
    defection = model.defection
    if not isinstance(defection, Formula | Staircase):
        return None
    tree = in_backlog(defection.formula)
    if isinstance(defection, Staircase):
        depth = defection.steps * defection.step_width
    else:
        depth = min(-lower_level, _DEEPEST) if lower_level < 0 else 1.0
    ranges = {name: (value, value) for name, value in defection.parameters.items()}
    ranges |= {"backlog": (depth * 1e-30, depth), "lead_time": _lead_times(depth, model.sources[0].capacity)}
    used = {name: ranges[name] for name in sorted(names(tree))}
    found = audited(tree_text(tree), used, _SAMPLES, floor=SMALLEST_SHARE, seconds=_SECONDS)
    runs = stable_defection(defection.formula)
    return DefectionAudit(found, depth, runs, runs != defection.formula)


def _lead_times(depth: float, capacity: float) -> tuple[float, float]:
    longest = min(depth / capacity if capacity else math.inf, 1e300)
    return longest * 1e-30, longest
