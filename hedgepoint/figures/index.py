"""The page that shows the figures together."""

from collections.abc import Mapping, Sequence
from html import escape

from hedgepoint.figures.plate import Plate

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tan and Gershwin (2001), recomputed</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
img { max-width: 100% }
section { border-top: 1px solid #ddd; margin-top: 2rem; padding-top: 1rem }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { border-bottom: 1px solid #ddd; padding: .3rem .7rem; text-align: left }
td { white-space: nowrap }
nav { columns: 30rem }
nav a { display: block }
</style>
<h1>Tan and Gershwin (2001), recomputed</h1>
<p>hedgepoint computed these figures from the captions' parameters. They have been compared with the paper's text, and
not with its pictures. Each says what we had to choose. Optimized policies are the best thresholds, as in the paper.</p>
<p>Most captions give γ = 0.5 for the defection function B, while Figure 11's has the rule γ = ln(999)/|x₀|. Where it
matters both are drawn: as lines for the paper's ten steps, and in Figures 14 to 18 as markers for the exact curve.</p>
"""


def file_stem(number: int) -> str:
    """The name of a figure's files, without the ending."""
    return f"figure_{number:02}"


def index_page(plates: Mapping[int, Plate], table: Sequence[Sequence[str]]) -> str:
    """`plates` are by number. `table` holds the quoted results under a header, or is empty."""
    links, sections = [], []
    for number, plate in plates.items():
        stem, title = file_stem(number), escape(f"Figure {number}. {plate.title}")
        links.append(f'<a href="#{stem}">{title}</a>')
        image = f'<img src="{stem}.png" alt="{title}. {escape(plate.note)}">'
        sections.append(f'<section id="{stem}">{image}<p><a href="{stem}.csv">{stem}.csv</a></p></section>')
    quoted = []
    if table:
        header, *rows = table
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        quoted = ["<h2>The results that the text quotes</h2>", "<table>", *lines, "</table>"]
    return "\n".join([_HEAD, *quoted, "<h2>Figures</h2>", "<nav>", *links, "</nav>", *sections, "</html>\n"])


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
