"""Audits as tables: rounded for people, and in full for CSV files."""

from dataclasses import astuple, fields
from textwrap import indent
from typing import TYPE_CHECKING, Any

from hedgepoint.display import Block, Grid

if TYPE_CHECKING:
    from numeric.audit.expressions import ExpressionAudit
    from numeric.audit.model_audit import Audit
    from numeric.audit.scans import Scan

_ROWS_SHOWN = 25


def model_blocks(audit: "Audit") -> list[Block]:
    """The measures, regions, kernels and scan, then the findings."""
    measures = [
        [
            name,
            repr(own.value),
            own.reference,
            _rough(own.relative_error),
            f"{own.condition:.3g}",
            own.driver,
            own.verdict,
        ]
        for name, own in audit.measures.items()
    ]
    header = ["measure", "value", "reference", "relative error", "condition", "driven by", "verdict"]
    kernels = [[name, f"{own.ulps:.3g}", own.exponent] for name, own in audit.kernels.items()]
    return [
        Grid(f"Measures, on the {audit.backend} backend", header, measures),
        *([_region_grid(audit)] if audit.regions else []),
        *([Grid("Stable kernels", ["kernel", "largest error in ULP", "at η·width"], kernels)] if kernels else []),
        *([_scan_grid(audit.scan)] if audit.scan else []),
        *audit.findings,
    ]


def expression_blocks(audit: "ExpressionAudit") -> list[Block]:
    """The histogram, the findings, and the stable form as code."""
    columns = [audit.histogram, *([audit.stable.histogram] if audit.stable else [])]
    rows = [[label, *(column[label] for column in columns)] for label in audit.histogram]
    header = ["error in ULP", "as written", "stable form"][: 1 + len(columns)]
    languages = {"NumPy": audit.stable.numpy, "C": audit.stable.c} if audit.stable else {}
    code = (f"In {name}:\n\n{indent(text, '    ')}" for name, text in languages.items() if text)
    return [Grid(f"Samples of {audit.expression}", header, rows), *audit.findings, *code]


def measure_rows(audit: "Audit") -> list[list[Any]]:
    """A header, and a row for each measure. A reference stays a number, however long."""
    from decimal import Decimal

    header = ["measure", *(field.name for field in fields(audit.measures["profit"]))]
    return [
        header,
        *(
            [name, own.value, own.reference and Decimal(own.reference), *astuple(own)[2:]]
            for name, own in audit.measures.items()
        ),
    ]


def scan_rows(scan: "Scan") -> list[list[Any]]:
    """A header, and a row of relative errors for each point."""
    rows: list[list[Any]] = [
        [scan.input, "distance", "exponent", "paper_X", "paper_Q", "our_X", "our_Q", "worst_measure"]
    ]
    for point in scan.points:
        forms = [getattr(errors, name, None) for errors in (point.paper, point.ours) for name in "XQ"]
        distance = None if scan.zero is None else point.value - scan.zero
        rows.append([point.value, distance, point.exponent, *forms, point.measures and point.measures.largest_error])
    return rows


def sample_rows(audit: "ExpressionAudit") -> list[list[Any]]:
    """A header, and a row for each sample."""
    columns = [
        *audit.points.items(),
        ("ulps", audit.ulps),
        *([("stable_ulps", audit.stable.ulps)] if audit.stable else []),
    ]
    return [[name for name, _ in columns], *map(list, zip(*(own.tolist() for _, own in columns), strict=True))]


def _region_grid(audit: "Audit") -> Grid:
    worst = sorted(audit.regions, key=lambda own: -own.paper.digits_lost if own.paper else 0)[:_ROWS_SHOWN]
    rows = [
        [own.bottom, own.top, own.eta, own.exponent, own.form]
        + [errors and f"{errors.digits_lost:.1f}" for errors in (own.paper, own.ours)]
        for own in sorted(worst, key=lambda own: -own.top)
    ]
    title = "Regions" if len(rows) == len(audit.regions) else f"The {len(rows)} worst of {len(audit.regions)} regions"
    return Grid(title, ["from", "to", "η", "η·width", "form", "digits the paper's forms lose", "ours lose"], rows)


def _scan_grid(scan: "Scan") -> Grid:
    rows = scan_rows(scan)[1:]
    checked = [row for row in rows if row[-1] is not None]
    rows = checked if len(checked) > 10 else rows
    rows = rows[:: len(rows) // (13 if scan.zero is not None else _ROWS_SHOWN) + 1]
    place = "distance" if scan.zero is not None else scan.input
    cells = [[value if distance is None else distance, t, *map(_rough, errors)] for value, distance, t, *errors in rows]
    title = f"Relative errors along {scan.input}, at {len(rows)} of {len(scan.points)} points"
    return Grid(title, [place, "η·width", "paper's X", "paper's Q", "our X", "our Q", "worst measure"], cells)


def _rough(error: float | None) -> str | None:
    return None if error is None else f"{error:.1e}" if error else "0"
