"""The paper's ledger as verdicts, with the one claim that takes an optimizer to judge."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict

from sympy import Basic, Eq

from codegen.toolchain.cache import cached_text
from derive.formula.typesetting import latex, plain_text
from derive.paper.comparison import verify_derivation
from derive.paper.entry import Entry, Forms, as_tuple
from derive.paper.ledger import UNJUDGED, entries, rule
from derive.prover.statement import Counterexample
from derive.support.errors import Fault, InputError, nearest, quoted
from derive.two_state.steady_state import Derivation
from numeric.claims import thresholds
from numeric.claims.verdicts import Amendment, Typeset, Unjudged, Verdict, Verification


def verify_paper(derivation: Derivation, only: Sequence[str], progress: Callable[[int, int], None]) -> Verification:
    """The verdicts on the formulas that `only` names, or on all."""
    ledger = entries(derivation)
    unjudged = [Unjudged(name, kind, subject) for names, kind, subject in UNJUDGED for name in names.split()]
    known = [*ledger, thresholds.NAME, *(each.name for each in unjudged)]
    wanted = [name.strip("()") for name in only] or known
    if unknown := [name for name in wanted if name not in known]:
        fix = nearest(unknown[0], known) or "Give an equation's number, or a name from `hedgepoint verify`."
        raise InputError(Fault("only", f"the paper has no formula {quoted(unknown[0])}", fix))
    names = [name for name in (*ledger, thresholds.NAME) if name in wanted]
    verdicts = []
    for name in names:
        verdicts.append(
            thresholds.judge_thresholds() if name == thresholds.NAME else _verdict(ledger[name], derivation)
        )
        progress(len(verdicts), len(names))
    verdicts.sort(key=lambda verdict: verdict.section)
    return Verification(verdicts, [each for each in unjudged if each.name in wanted], verify_derivation(derivation))


def _verdict(entry: Entry, derivation: Derivation) -> Verdict:
    def findings() -> str:
        ruling = rule(entry, derivation)
        return json.dumps([each and asdict(each) for each in (ruling.printed, ruling.corrected, ruling.special_case)])

    # The cache's key covers the source of derive/, which holds the entry and the prover.
    printed, corrected, special = json.loads(cached_text("verdict", f"{entry.name} {derivation.dynamics}", findings))
    return Verdict(
        entry.name,
        printed["verdict"],
        printed["reason"],
        _equations(entry, entry.printed),
        _typeset(*entry.assume),
        printed["counterexample"] and Counterexample(**printed["counterexample"]),
        entry.section,
        entry.subject,
        corrected and Amendment(_equations(entry, entry.corrected), corrected["verdict"]),
        special and Amendment(_typeset(*entry.holds_when), special["verdict"]),
        entry.note,
    )


def _equations(entry: Entry, forms: Forms) -> tuple[Typeset, ...]:
    return _typeset(
        *(Eq(*pair, evaluate=False) for pair in zip(as_tuple(entry.quantity), as_tuple(forms), strict=True))
    )


def _typeset(*formulas: Basic) -> tuple[Typeset, ...]:
    return tuple(Typeset(plain_text(formula), latex(formula)) for formula in formulas)
