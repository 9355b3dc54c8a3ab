"""The mathematics, in SymPy: dynamics, balance equations, boundary conditions, measures and their proofs."""

from derive.support.former_names import keep_importable

keep_importable(
    {
        "derive.document.steps": "derive.document.rendering",
        "derive.errors": "derive.support.errors",
        "derive.prover.verdict": "derive.prover.statement",
        "derive.verification": "derive.two_state.checks",
    }
)
