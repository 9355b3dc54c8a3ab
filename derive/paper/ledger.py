"""Every formula of the paper that asserts something, with a verdict computed on each run, and a list of the others."""

from dataclasses import dataclass
from functools import cache

from sympy import Basic

from derive.paper import appendix, control, densities, performance, waits_and_runs
from derive.paper.entry import Entry, Forms
from derive.paper.indexed import decide_indexed, is_indexed
from derive.paper.witnesses import witnesses
from derive.prover.decision import decide
from derive.prover.statement import Finding
from derive.two_state.steady_state import Derivation

_SECTIONS = (
    *(control.demand, control.bellman, control.motion, control.unreliable_plant),
    *(densities.regions, densities.interior, densities.boundaries, densities.coefficients),
    *(
        performance.profit,
        performance.service,
        waits_and_runs.waits,
        waits_and_runs.runs,
        waits_and_runs.behaviour,
        appendix.flows,
    ),
)
_WORST_FIRST = ("refuted", "undecided", "supported", "proved")

# What has no verdict: the names, their kind, and what they are.
UNJUDGED = (
    ("1 2 39", "definition", "the defection function"),
    ("3 5 17 19 34", "definition", "the dynamics, from which the derivation starts"),
    ("4 6 7 8 18 20 21 22", "definition", "the control problems"),
    ("9 23", "definition", "the value function; (23) is printed without the minimum that (9) has"),
    ("24", "missing", "the Bellman equation with subcontractors, low state: this copy has only its first line"),
    ("25", "missing", "the Bellman equation with subcontractors, high state"),
    ("27", "missing", "the sources' rates in the low state, which (40) refers to"),
    ("33 35 36 37 38", "definition", "the unreliable plant's control problem"),
    ("42 K' i0 j*", "definition", "the indices of the lower level, the last source, the edge at 0 and a threshold"),
    ("43 44 45 56 57", "definition", "the distribution, its densities and its masses"),
    ("87 90", "definition", "the longest and the shortest wait"),
    ("B", "definition", "§9.1's sigmoid and its staircase, and Appendix A's B when customers compare waits"),
    ("R1 R2", "definition", "§10.2's measures of reputation"),
)


@dataclass(frozen=True)
class Ruling:
    """The findings on a printed formula and, if it is refuted, on the corrected form and on the special case."""

    entry: Entry
    printed: Finding
    corrected: Finding | None = None
    special_case: Finding | None = None


@cache
def entries(derivation: Derivation) -> dict[str, Entry]:
    """The ledger, by section."""
    listed = [entry for section in _SECTIONS for entry in section(derivation)]
    return {entry.name: entry for entry in sorted(listed, key=lambda entry: entry.section)}


def rule(entry: Entry, derivation: Derivation) -> Ruling:
    """Judge one entry."""
    printed = judge(entry, entry.printed, derivation)
    if printed.verdict != "refuted":
        return Ruling(entry, printed)
    corrected = None if entry.corrected is None else judge(entry, entry.corrected, derivation)
    special = judge(entry, entry.printed, derivation, *entry.holds_when) if entry.holds_when else None
    return Ruling(entry, printed, corrected, special)


def judge(entry: Entry, forms: Forms, derivation: Derivation, *conditions: Basic) -> Finding:
    """The worst finding on the equalities that the forms assert."""
    findings = [
        decide_indexed(each, witnesses(derivation), must_apply=not conditions) if is_indexed(each) else decide(each)
        for each in entry.statements(forms, *conditions)
    ]
    return min(findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))
