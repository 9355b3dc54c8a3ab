"""Derive, verify and compile the steady state of a manufacturer with subcontractors and impatient customers."""

from importlib import import_module
from typing import Any

from hedgepoint import shadowing

shadowing.check()

__version__ = "0.1.0"

# Each name is imported on first use, so that a command loads only what it needs.
_PUBLIC = {
    "derive.errors": ["InputError", "Fault", "HedgepointWarning"],
    "numeric.model": [
        "Model",
        "Demand",
        "ConstantDemand",
        "Source",
        "Steps",
        "Formula",
        "Staircase",
        "Table",
        "Policy",
    ],
    "hedgepoint.files.model_file": ["load"],
    "hedgepoint.files.examples": ["init"],
    "numeric.evaluator": ["compile", "evaluate", "Evaluator"],
    "numeric.results": ["Results"],
    "numeric.pipeline": ["run"],
    "numeric.sensitivity": ["sensitivity"],
    "numeric.staircase": ["staircase"],
    "hedgepoint.files.standalone": ["generate"],
    "numeric.simulator.estimates": ["simulate"],
    "numeric.simulator.path": ["sample_path"],
    "numeric.waits": ["wait"],
    "numeric.queues": ["queue"],
    "numeric.sweeps.table": ["sweep"],
    "numeric.claims.verification": ["verify"],
    "numeric.claims.claim": ["Claim"],
    "hedgepoint.files.claim_file": ["load_claims"],
    "numeric.document": ["derive"],
    "numeric.audit.model_audit": ["audit"],
    "numeric.audit.expressions": ["audit_expression"],
    "numeric.audit.implementations": ["audit_implementation"],
    "numeric.optimizer": ["optimize"],
    "numeric.optimizer.value": ["relative_value"],
    "numeric.options": ["option", "best_group"],
    "hedgepoint.reports.sections": ["report"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'hedgepoint' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
