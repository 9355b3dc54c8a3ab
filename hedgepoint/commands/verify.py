"""Verdicts on your claims, or with no file on the paper's formulas: proved, supported, refuted or undecided."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from derive.support.errors import InputError
from hedgepoint.command import Outcome
from hedgepoint.display import Block, Grid, expect_document, progress
from hedgepoint.files.writing import write_text

if TYPE_CHECKING:
    from numeric.claims.verdicts import Unjudged, Verdict, Verification

EXAMPLE = """hedgepoint verify examples/claims.toml
  hedgepoint verify examples/appendix.tex --out appendix.html
  hedgepoint verify --only 68"""

_ERRATA = """# Errata

A verdict on each formula of Tan and Gershwin, *On Production and Subcontracting Strategies for Manufacturers with
Limited Capacity and Backlog-Dependent Demand* (2001). Most faults are slips of an index or a sign that later equations
do not inherit, and some may come from the transcription of the copy that was used. The solution in §7 stands.

In a counterexample, the left side is from the printed form and the right side is derived. Terms may be in another order
than on the page, and sums run over regions with j and over sources with k. `hedgepoint verify --format markdown` writes
this page."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "claims", metavar="CLAIMS", nargs="?", help="a file of claims in TOML, or a LaTeX document (.tex)"
    )
    parser.add_argument(
        "--only", action="append", default=[], metavar="NAME", help="explain this claim alone (repeatable)"
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="the time limit for each of your claims (default: 15)"
    )
    parser.add_argument("--format", choices=("text", "markdown"), default="text")
    parser.add_argument("--out", metavar="FILE", type=_page_name, help="also write the verdicts as a web page (.html)")


def _page_name(name: str) -> str:
    if not name.lower().endswith((".html", ".htm")):
        raise ArgumentTypeError(f"{name} is not a web page. End the name in .html.")
    return name


def execute(arguments: Namespace) -> Outcome:
    from hedgepoint.files.claim_file import load_claims
    from numeric.claims.verification import SECONDS, verify

    claims = None if arguments.claims is None else load_claims(arguments.claims)
    try:
        with progress("verify") as report:
            found = verify(claims, arguments.only, SECONDS if arguments.seconds is None else arguments.seconds, report)
    except InputError as error:
        raise error.in_file(arguments.claims or "") from None
    document: dict[str, object] = {
        "claims": [claim.as_dict() for claim in found],
        "unjudged": [each.as_dict() for each in found.unjudged],
        "derivation": [vars(check) for check in found.derivation],
    }
    if arguments.format == "markdown":
        expect_document()
        blocks: list[Block] = [_ERRATA if claims is None else "# Claims", found._repr_markdown_()]
    else:
        # The repr holds each formula of a claim, and only LaTeX has a dollar sign.
        in_latex = {claim.name or str(k) for k, claim in enumerate(claims or (), 1) if "$" in repr(claim)}
        blocks = _blocks(found, bool(arguments.only), in_latex)
    blocks += [
        f"The derivation FAILED the check that {each.statement}." for each in found.derivation if not each.passed
    ]
    if arguments.out:
        from hedgepoint.reports.verification import verification_page

        title = "Tan and Gershwin (2001)" if claims is None else Path(arguments.claims).name
        write_text(arguments.out, verification_page(found, f"Verdicts on {title}"))
        document["files"] = [arguments.out]
        blocks += [f"Wrote {arguments.out}"] * (arguments.format == "text")
    return Outcome(document, blocks, failed=not found.passed)


def _blocks(found: "Verification", chosen: bool, in_latex: set[str]) -> list[Block]:
    unjudged = [f"{_place(each)}: {each.kind}: {each.reason}" for each in found.unjudged]
    if chosen:
        return [*map(_explained, found), *unjudged]
    if not found.derivation:
        table = Grid("", ["claim", "verdict", "reason"], [(each.name, each.verdict, each.reason) for each in found])
        explained = (
            _explained(each) for each in found if each.verdict != "proved" or each.line or each.name in in_latex
        )
        others = ["\n  ".join(["Not judged", *unjudged])] * bool(unjudged)
        return [*[table] * bool(found.claims), *explained, *others, f"{found.summary}."]
    rows = [(each.name, each.section, each.verdict, each.subject) for each in found]
    return [
        Grid("Tan and Gershwin (2001)", ["formula", "§", "verdict", "subject"], rows),
        *(
            f"{kind.capitalize()}: {', '.join(each.name for each in found.unjudged if each.kind == kind)}"
            for kind in ("definition", "missing")
        ),
        f"{found.summary}. `hedgepoint verify --only NAME` gives a counterexample and the corrected form.",
    ]


def _place(entry: "Unjudged") -> str:
    line = f"line {entry.line}"
    return entry.name if not entry.line else line if entry.name.startswith("line ") else f"{entry.name}, {line}"


def _explained(claim: "Verdict") -> str:
    lines = [": ".join(filter(None, (claim.name, claim.subject)))]
    rows = list(claim.rows())
    width = max((len(place) for _, place, _, _ in rows), default=0)
    lines += [f"  {word:<9}  {place:<{width}}  {sign:>2} {text}" for word, place, sign, text in rows]
    for label, content in claim.details():
        lines.append(f"  {label}: {content if isinstance(content, str) else '; '.join(each.text for each in content)}")
    return "\n".join(lines)
