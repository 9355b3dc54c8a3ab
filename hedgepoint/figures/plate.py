"""A finished figure: its numbers, its picture, and the words that go with them."""

import base64
import html
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

Columns = Mapping[str, Any]
Curves = Mapping[str, Columns]


@dataclass(frozen=True)
class Quote:
    """A result that the paper's text states, and ours under each reading. `form` lays out one number."""

    result: str
    paper: str
    ours: Mapping[str, Any]
    form: str

    def cells(self) -> list[str]:
        """The row of a table. A list of numbers is shown whole if it is short, and otherwise by its ends."""
        listed = ([self.form.format(number + 0.0) for number in np.ravel(value)] for value in self.ours.values())
        shown = (", ".join(texts) if len(texts) <= 3 else f"{texts[0]} to {texts[-1]}" for texts in listed)
        return [self.result, self.paper, *(text.replace("%", " %").replace("-", "−") for text in shown)]


@dataclass(frozen=True, eq=False)
class Plate:
    """`curves` maps each curve's name to its columns. `note` has the parameters, and says which of them we chose."""

    title: str
    note: str
    curves: Curves
    picture: Figure
    quote: Quote | None = None

    def rows(self) -> Iterator[list[Any]]:
        """A header, then a row for each point of each curve. An undefined value is left empty."""
        keys = list(next(iter(self.curves.values())))
        yield ["curve", *keys]
        for name, columns in self.curves.items():
            for row in zip(*(np.asarray(columns[key]).tolist() for key in keys), strict=True):
                yield [name, *("" if isinstance(value, float) and math.isnan(value) else value for value in row)]

    def _repr_html_(self) -> str:
        image = io.BytesIO()
        self.picture.savefig(image, format="png")
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        return f'<img src="{source}" alt="{html.escape(self.title)}"><p>{html.escape(self.note)}</p>'
