"""Text, tables, formulas and figures as HTML. All text is escaped here, and nothing refers to another file."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from latex2mathml.converter import convert
from sympy import Basic

from derive.formula.typesetting import latex
from hedgepoint.display import Block, Grid, cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; }
h1 { margin-bottom: 0.3rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccd3dc; }
nav a { margin-right: 1rem; color: #1558a6; }
.wide { overflow-x: auto; overflow-y: hidden; margin: 1rem 0; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; padding-bottom: 0.3rem; white-space: nowrap; }
th, td { text-align: left; padding: 0.25rem 1rem 0.25rem 0; border-bottom: 1px solid #e4e8ee; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", "DejaVu Math TeX Gyre", math; }
.wide > math { width: max-content; margin: 0.2rem 0 0.2rem 2rem; font-size: 1.1rem; }
img { max-width: 100%; }
.alert { background: #fdf0e3; border-left: 4px solid #c8630c; padding: 0.5rem 1rem; }
"""


def page(title: str, opening: Iterable[str], sections: dict[str, list[str]], style: str = "") -> str:
    """A whole page from pieces of HTML. Its policy forbids scripts and any request."""
    links = " ".join(f'<a href="#{name.lower()}">{escape(name)}</a>' for name in sections)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
            """style-src 'unsafe-inline'">""",
            f"<title>{escape(title)}</title>\n<style>{_STYLE}{style}</style>\n</head>\n<body>",
            f"<h1>{escape(title)}</h1>\n<nav>{links}</nav>",
            *opening,
            *(f'<h2 id="{name.lower()}">{escape(name)}</h2>\n' + "\n".join(parts) for name, parts in sections.items()),
            "</body>\n</html>\n",
        ]
    )


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def paragraph(text: str, alert: bool = False) -> str:
    return f'<p class="alert">{escape(text)}</p>' if alert else f"<p>{escape(text)}</p>"


def block(item: Block) -> str:
    """What a command would print."""
    return table(item.header, item.rows, item.title) if isinstance(item, Grid) else paragraph(item)


def table(header: Sequence[Any], rows: Sequence[Sequence[Any]], title: str = "") -> str:
    """Cells may be text, numbers or SymPy expressions."""

    def row(tag: str, values: Sequence[Any]) -> str:
        shown = (convert(latex(value)) if isinstance(value, Basic) else escape(cell(value)) for value in values)
        return "<tr>" + "".join(f"<{tag}>{own}</{tag}>" for own in shown) + "</tr>"

    caption = f"<caption>{escape(title)}</caption>" * bool(title)
    lines = "\n".join([row("th", header), *(row("td", values) for values in rows)])
    return f'<div class="wide"><table>{caption}\n{lines}\n</table></div>'


def formula(expression: Basic) -> str:
    """A displayed formula, in MathML."""
    return f'<div class="wide">{convert(latex(expression), display="block")}</div>'


def picture(figure: "Figure", description: str) -> str:
    from hedgepoint.plots.lettering import lettered

    buffer = io.BytesIO()
    lettered(figure).savefig(buffer, format="png", dpi=160, metadata={"Software": None})
    data, width = base64.b64encode(buffer.getvalue()).decode(), round(100 * figure.get_figwidth())
    return f'<p><img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{data}"></p>'
