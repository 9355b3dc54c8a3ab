"""Tables for notebooks."""

import html
from collections.abc import Iterable, Sequence


def html_table(
    header: Sequence[str], rows: Iterable[Sequence[str | float]], caption: str = "", most: int | None = 40
) -> str:
    """A table whose first column heads its rows. Text stays text, numbers get 6 digits, and `most` rows are shown."""
    rows = list(rows)
    lines = [f"<caption>{_text(caption)}</caption>"] if caption else []
    lines += ["<thead><tr>", *(f"<th>{_text(name)}</th>" for name in header), "</tr></thead>"] if header else []
    for first, *rest in rows[:most]:
        lines += [f"<tr><th>{_text(first)}</th>", *(f"<td>{_text(cell)}</td>" for cell in rest), "</tr>"]
    if most and rows[most:]:
        lines.append(f'<tr><td colspan="{len(rows[0])}">and {len(rows) - most:,} more rows</td></tr>')
    # Without these classes, a notebook sets whatever stands between two dollar signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def _text(cell: str | float) -> str:
    return html.escape(cell) if isinstance(cell, str) else f"{float(cell) + 0.0:.6g}".replace("inf", "∞")
