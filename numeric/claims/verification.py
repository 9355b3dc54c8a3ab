"""`verify`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from derive.support.deadline import in_parallel
from derive.support.errors import Fault, InputError, nearest, quoted
from derive.support.waiting import waiting
from derive.support.worker import cores
from derive.two_state.steady_state import derive_steady_state
from numeric.claims.claim import Claim, Reading
from numeric.claims.displayed import Displayed, judged_in_document, unreadable, verdict_on_display
from numeric.claims.links import Judged, judged, verdict_on
from numeric.claims.verdicts import Unjudged, Verification

SECONDS = 15.0
_LONGEST = 86_400


@waiting("verifying the claims")
def verify(
    claims: Claim | Sequence[Claim | Unjudged] | None = None,
    only: str | Sequence[str] = (),
    seconds: float = SECONDS,
    progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Prove or refute claims, or the paper's formulas.

    Args:
        claims: A `Claim` or a list of them. With none, the paper is verified.
        only: The name or names of the claims to decide. By default, all.
        seconds: The time allowed for each of your claims, or each link of a chain, after which it is undecided.
        progress: Called with the number of those done, and the number in all.

    Returns:
        A `Verification`, which gives each claim's verdict by name, and says whether all `passed`. A `verdict` is
        "proved", "refuted" or "undecided", and comes with its `reason` and any `counterexample`.

    Raises:
        InputError: If a claim cannot be read, or `only` names none.

    Example:
        >>> import hedgepoint as hp
        >>> claims = [hp.Claim("exp(x)*exp(y)", "exp(x + y)", name="sum"), hp.Claim("abs(x)", "x", name="sign")]
        >>> found = hp.verify(claims)
        >>> found["sum"].verdict, found["sign"].verdict, found.passed
        ('proved', 'refuted', False)
    """
    names = [str(name) for name in (only if isinstance(only, list | tuple) else [only])]
    report = progress or (lambda done, total: None)
    if not (isinstance(seconds, int | float) and 0 < seconds <= _LONGEST):
        raise InputError(Fault("seconds", f"must be above 0 and at most {_LONGEST:,}, not {quoted(seconds)}"))
    if claims is None:
        from numeric.claims.paper import verify_paper

        return verify_paper(derive_steady_state(), names, report)
    chosen = _chosen(claims if isinstance(claims, list | tuple) else [claims], names)
    own = [(claim, claim.read()) for claim in chosen if isinstance(claim, Claim)]
    jobs = [
        partial(_outcome, claim, reading, place, seconds)
        for claim, reading in own
        for place in range(len(reading.links))
    ]
    outcomes = iter(in_parallel(jobs, cores(), lambda done: report(done, len(jobs))))
    verdicts, faults = [], []
    unjudged = [each for each in chosen if isinstance(each, Unjudged)]
    for _, parts in groupby(own, key=lambda each: each[0].name if isinstance(each[0], Displayed) else object()):
        decided = []
        for claim, reading in parts:
            found = [next(outcomes) for _ in reading.links]
            error = next((each for each in found if isinstance(each, InputError)), None)
            if error is None:
                decided.append((claim, reading, [each for each in found if isinstance(each, Judged)]))
            elif isinstance(claim, Displayed):
                unjudged.append(unreadable(claim.name, claim.lines[0], error))
            else:
                faults += in_claim(claim.name, error)
        if decided:
            whole = isinstance(decided[0][0], Displayed)
            verdicts.append(verdict_on_display(decided, unjudged) if whole else verdict_on(*decided[0]))
    if faults:
        raise InputError(*faults)
    return Verification(verdicts, sorted(unjudged, key=lambda each: each.line or 0))


def in_claim(name: str, error: InputError) -> list[Fault]:
    """The error's faults, each saying which claim it is in."""
    return [replace(fault, key=f"claim {quoted(name)}" + f", {fault.key}" * bool(fault.key)) for fault in error.faults]


def _chosen(claims: Sequence[object], names: list[str]) -> list[Claim | Unjudged]:
    named: list[Claim | Unjudged] = []
    for number, claim in enumerate(claims, 1):
        if not isinstance(claim, Claim | Unjudged):
            raise InputError(Fault("claims", f"{quoted(claim)} is not a Claim", "Use Claim(…) or load_claims(path)."))
        named.append(replace(claim, name=str(number)) if isinstance(claim, Claim) and not claim.name else claim)
    known = [claim.name for claim in named]
    if unknown := [name for name in names if name not in known]:
        raise InputError(Fault("only", f"no claim is named {quoted(unknown[0])}", nearest(unknown[0], known)))
    return [claim for claim in named if not names or claim.name in names]


def _outcome(claim: Claim, reading: Reading, place: int, seconds: float) -> Judged | InputError:
    try:
        if isinstance(claim, Displayed):
            return judged_in_document(claim, reading, place, seconds)
        return judged(claim, reading, place, seconds)
    except InputError as error:
        return error
