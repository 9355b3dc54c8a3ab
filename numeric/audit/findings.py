"""What a model's audit found, in words."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from numeric.audit.defection import DefectionAudit
from numeric.audit.expressions import grounds
from numeric.audit.kernels import KernelError
from numeric.audit.measures import Measure, is_own
from numeric.audit.regions import RegionAudit
from numeric.audit.scans import Scan
from numeric.audit.ties import Tie
from numeric.audit.verdicts import KERNEL_ULPS, Verdict

_NAMED = 4
_OUR_FAULT = "The fault is the evaluator's, not the model's."
_OWN_FAULT = "The measure's terms cancel, or what it averages is too rough."
_DIGITS_WORTH_A_WORD = 3
_HARMLESS_IN_B = 1e-14


def faults(measures: Mapping[str, Measure], kernels: Mapping[str, KernelError], scan: Scan | None) -> list[str]:
    """The broken promises."""
    found = [
        f"Bad formula: {name} is {own.value!r} where the reference is {own.reference or 'not finite'}, and a condition "
        f"number of {own.condition:.3g} excuses a relative error of only {own.allowed_error:.1e}. "
        f"{_OWN_FAULT if is_own(name) else _OUR_FAULT} The mpmath backend avoids it."
        for name, own in measures.items()
        if own.verdict == Verdict.BAD_FORMULA
    ]
    found += [
        f"Bad formula: the {name} kernel is wrong by {own.ulps:.3g} ULP at η·width = {own.exponent:.6g}, "
        f"where {KERNEL_ULPS} are promised."
        for name, own in kernels.items()
        if own.broken
    ]
    broken = [(own.measures, own.value) for own in scan.points if own.measures and own.measures.broken] if scan else []
    if scan and broken:
        miss, value = max(broken, key=lambda pair: pair[0].relative_error)
        found.append(
            f"Bad formula: the promise is broken at {len(broken)} of the scan's points. At {scan.input} = {value!r}, "
            f"{miss.measure} is wrong by {miss.relative_error:.1e}, where {miss.allowed_error:.1e} is allowed."
        )
    return found


def remarks(measures: Mapping[str, Measure], ties: Sequence[Tie], regions: Sequence[RegionAudit]) -> list[str]:
    """The rest."""
    return [*_of_measures(measures), *_of_ties(measures, ties), *_of_regions(regions)]


def of_defection(audit: DefectionAudit | None) -> Iterator[str]:
    """B's own rounding, a better form if there is one, and what the evaluator runs."""
    if audit is None:
        return
    found = audit.as_written
    error = found.largest_absolute_error
    text = f"B as written is off by up to {error:.1e}" if error < math.inf else "B as written overflows or is NaN"
    culprit = f": {found.culprit.text} {found.culprit.does}" if found.culprit and found.unexcused else ""
    harmless = " That costs small values of B their digits, but no result." * bool(culprit and error < _HARMLESS_IN_B)
    yield f"{text}, at backlogs up to {audit.depth:.6g}{culprit}.{harmless}"
    if found.stable:
        yield f"A better form of B, for these parameters:\n  {found.stable.expression}"
        yield from grounds(found.stable)
    if audit.is_rewritten:
        yield f"The evaluator runs this form of B, which is proved equal for any parameters:\n  {audit.runs}"
    elif not error < _HARMLESS_IN_B:
        yield "The evaluator runs B as written, and turns to more precision wherever its rounding could matter."


def _of_measures(measures: Mapping[str, Measure]) -> Iterator[str]:
    if tied := [name for name, own in measures.items() if own.verdict == Verdict.TIE]:
        yield (
            f"Rounding decides {_listed(tied)}. A drift lies at the very limit of what counts as zero, and the "
            "reference falls on the other side. The values are right for a demand that differs in its last bits."
        )
    elif all(own.verdict != Verdict.BAD_FORMULA for own in measures.values()):
        largest = max(own.relative_error for own in measures.values())
        yield f"Every measure is within its promise. The largest relative error is {largest:.1e}."
    if ill := {name: own for name, own in measures.items() if own.verdict == Verdict.ILL_CONDITIONED}:
        name = max(ill, key=lambda name: ill[name].condition)
        condition = ill[name].condition
        lost = "every digit" if condition > 1e16 else f"{math.log10(condition):.0f} digits"
        yield (
            f"Ill-conditioned model: {_listed(ill)}. Rounding the inputs to float64 can by itself cost {name} {lost} "
            f"(condition number {condition:.3g}, mostly from {ill[name].driver}). No formula can give them back."
        )
    tiny = [name for name, own in measures.items() if abs(own.value) < 2.0**-1022 and "e-" in (own.reference or "")]
    if tiny:
        yield f"Too small for float64: {_listed(tiny)}. The error counts against the smallest normal number, 2.2e-308."


def _of_ties(measures: Mapping[str, Measure], ties: Sequence[Tie]) -> Iterator[str]:
    if not ties:
        return
    tie = next((own for own in ties if not own.jumps), ties[0])
    if tie.jumps:
        jumps = (f"{name} from {measures[name].value:.6g} to {value:.6g}" for name, value in tie.jumps.items())
        effect = f"moves {_listed(jumps)}"
    else:
        effect = "leaves the model with no steady state"
    yield (
        f"A tie: {tie.input} = {tie.value!r}, which differs only in its last digits, {effect}. A drift within "
        "rounding of zero is taken as zero, and points within rounding of each other stay in their float64 order. "
        f"The tie involves {_listed(dict.fromkeys(own.input for own in ties))}."
    )


def _of_regions(regions: Sequence[RegionAudit]) -> Iterator[str]:
    compared = [(own.paper, own.ours, own) for own in regions if own.paper and own.ours]
    if compared:
        paper, ours, region = max(compared, key=lambda own: own[0].digits_lost)
        if paper.digits_lost >= _DIGITS_WORTH_A_WORD:
            cause = "cancel" if abs(region.eta * max(region.top, -region.bottom)) < 700 else "leave float64's range"
            yield (
                f"On ({region.bottom:.6g}, {region.top:.6g}), where η·width = {region.exponent:.3g}, the paper's X "
                f"and Q {cause} and lose {paper.digits_lost:.0f} of 16 digits. Ours lose {ours.digits_lost:.1f}."
            )


def of_scan(scan: Scan | None) -> Iterator[str]:
    """What the scan showed, or that there is none."""
    if scan is None:
        yield "There is no scan: no bounded region has a constant η that can be brought to zero."
        return
    if scan.region:
        text = (
            f"η is zero on ({scan.region[0]:.6g}, {scan.region[1]:.6g}) at {scan.input} = {scan.zero!r}. Around there"
        )
    else:
        text = f"Over {len(scan.points)} values of {scan.input} that have a steady state"
    parts = []
    if compared := [(own.paper.digits_lost, own.ours.digits_lost) for own in scan.points if own.paper and own.ours]:
        paper, ours = map(max, zip(*compared, strict=True))
        parts.append(f"the paper's forms lose up to {paper:.0f} digits, and ours {ours:.1f}")
    if errors := [own.measures.largest_error for own in scan.points if own.measures]:
        parts.append(f"no measure is off by more than {max(errors):.1e}")
    yield f"{text}, {'; '.join(parts)}."


def _listed(items: Iterable[str]) -> str:
    items = list(items)
    return ", ".join(items[:_NAMED]) + (f" and {len(items) - _NAMED} more" if items[_NAMED:] else "")
