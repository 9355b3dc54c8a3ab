"""The header of a table or a log: which column is which, and in what unit."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import NamedTuple

from derive.support.errors import Fault, HedgepointWarning, InputError, quoted
from hedgepoint.files.cells import is_number, plain
from hedgepoint.files.reading import FilePath, refused
from hedgepoint.files.units import Unit, has_stray_digits, is_known, is_outcome_unit, is_understood, read_unit
from numeric.model import Typed

ROWS_ABOVE_HEADER = 1000
POSITIONS = ("backlog", "x", "lead_time")
EXACT = Context(prec=10_000, traps=[])  # for products of decimals as they were typed

_LONGEST = 200
_EXACT_HEADING = re.compile(r"[\s#'\"]*+([a-z]++)[\s_]*+(\(.*\)|\[.*\]|(?:in )?%)?[\s'\"]*", re.I | re.S)
_B_OF = r"b ?\( ?(?:-?x|backlog|lead ?time) ?\)|(?-i:B)"
_SPELLINGS = {
    "backlog": r"(?:order )?backlogs?(?: level| size)?",
    "x": r"x|surplus",
    "lead_time": r"(?:quoted )?lead[ -]?times?",
    "defection": rf"defection(?:[ -]?(?:rate|share|probability|function))?(?: (?:{_B_OF}))?|{_B_OF}",
    "customers": "customers",
    "ordered": "ordered",
    "left": "left",
}
_NAME = re.compile("(% ?)?(?:" + "|".join(f"(?P<{n}>{own})" for n, own in _SPELLINGS.items()) + r")(?!\w)", re.I)
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
_WORD = re.compile(rf"\"[^\"]*\"|(?:{_BRACKETED}|\S)+")


class Layout(NamedTuple):
    """A kind of file: the sets of headings that it may have, best first, and what to say if it has none."""

    headings: Sequence[tuple[str, ...]]
    wanted: str
    fix: str
    most_rows: int
    most_bytes: int


class Header(NamedTuple):
    """The headings that were found in row `number`, with the unit and the place of each. The position comes first."""

    names: tuple[str, ...]
    units: tuple[Unit, ...]
    places: tuple[int, ...]
    width: int  # the number of cells in the row
    number: int
    delimiter: str = ""  # none in a workbook
    cells: tuple[str, ...] = ()  # the whole row

    def agrees_with(self, other: "Header") -> bool:
        """Whether the two head the same columns, in units that mean the same."""
        return self.names == other.names and all(map(Unit.agrees_with, self.units, other.units))


def find_header(cells: Sequence[object], layout: Layout, number: int, path: FilePath, exact: bool) -> Header | None:
    """The header that this row is, if any. Unless `exact`, other spellings count, such as B(x) for defection.

    A reader tries a whole file with `exact` first, since a title or an extra column may look like another spelling.
    """
    found: dict[str, list[tuple[int, str]]] = {}
    spelled: dict[str, list[tuple[int, str]]] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, str):
            text = re.sub("[\u200b\ufeff]", "", cell[:_LONGEST])
            if (match := _EXACT_HEADING.fullmatch(text)) and match[1].casefold() in _SPELLINGS:
                found.setdefault(match[1].casefold(), []).append((index, match[2] or ""))
            elif not exact and (heading := _spelled(text)):
                spelled.setdefault(heading[0], []).append((index, heading[1]))
    found = spelled | found
    if not (names := next((names for names in layout.headings if found.keys() >= set(names)), None)):
        return None
    if twice := next((name for name in names if len(found[name]) > 1), None):
        cause = f"two columns have the same heading, or both mean {twice}"
        raise refused(path, cause, "Rename the one that is not meant.", f"row {number}")
    places, units = zip(*(found[name][0] for name in names), strict=True)
    row = tuple(str(cell or "") for cell in cells)
    return Header(names, tuple(map(read_unit, units)), places, width(cells), number, cells=row)


def _spelled(text: str) -> tuple[str, str] | None:
    """The column and the unit that a heading such as "Lead time in days" names. "Backlog cost" names none."""
    text = " ".join(re.sub(r"[_$]", " ", text).lstrip("#'\" \t").rstrip("'\" \t").split())
    if (match := _NAME.match(text)) and is_known(re.sub(_BRACKETED, " ", unit := text[match.end() :])):
        return str(match.lastgroup), (match[1] or "") + unit
    return None


def spaced_headings(line: str) -> list[str]:
    """The cells of a header that only spaces part: "lead time (days) defection rate" has two."""
    words, cells = _WORD.findall(line.lstrip("#% \t")[: 10 * _LONGEST]), []
    while words:
        # A word such as x or customers may end a unit, but here it heads a column.
        lengths = [n for n in range(2, 7) if n <= len(words) and not _NAME.match(words[n - 1])]
        length = max((n for n in lengths if _is_one_heading(words[:n])), default=1)
        cells.append(" ".join(words[:length]))
        del words[:length]
    return cells


def _is_one_heading(words: list[str]) -> bool:
    if len(words) == 2 and re.fullmatch(_BRACKETED, words[1]):
        return True
    return not any(map(_NAME.match, words[2:])) and _spelled(" ".join(words)) is not None


def width(cells: Sequence[object]) -> int:
    """The number of cells up to the last that holds something."""
    return max((index + 1 for index, cell in enumerate(cells) if str(cell or "").strip()), default=0)


def with_unit_row(header: Header, cells: Sequence[str | float]) -> Header | None:
    """The header with the units in these cells, one for each of its columns. None if they may be data or a remark."""
    texts = [cell.lstrip("# ") if isinstance(cell, str) else repr(cell) for cell in cells]
    position, *outcomes = texts
    if any(is_number(str(plain(text)).rstrip("% ")) and text.strip("'’") != "000" for text in texts):
        return None
    if not all(map(is_outcome_unit, outcomes)) or has_stray_digits(position):
        return None
    if not any(outcomes) and not (re.fullmatch(_BRACKETED, position) or is_known(position)):
        return None
    if not any(outcomes) and re.match(r"[1-9]\d* ", position):  # "100 units" with its defection left out
        return None
    return header._replace(units=tuple(map(Unit.joined, header.units, map(read_unit, texts))))


def reading_of(header: Header, column: int) -> str:
    """How a column is read, as a clause for a warning."""
    name, unit = header.names[column], header.units[column]
    if name == "defection":
        return f"the defection is read as the {'percentage' if unit.percent else 'share'} of customers who leave"
    if column:
        return f"the column {name} is read as plain counts of customers"
    scale = f"multiplied by {unit.factor:,} and " if unit.factor != 1 else ""
    return f"the {name} is {scale}read in the model's units"


def warn_of_unknown_units(header: Header, path: FilePath) -> None:
    """Warn of each heading whose unit has a word that may change the numbers, and say how its column is read."""
    for column, (name, unit) in enumerate(zip(header.names, header.units, strict=True)):
        # A lead time's unit gets its warning from backlog_factor.
        if name != "lead_time" and not is_understood(unit.text, of_amount=column == 0):
            cause = f"the unit {quoted(unit.text)} is not understood in full, and {reading_of(header, column)}"
            fix = "If that is right, take the words out of the heading; if not, convert the column."
            fault = Fault(f"row {header.number}" if header.number else "log", cause, fix, os.fspath(path))
            warnings.warn(str(fault), HedgepointWarning, stacklevel=2)


def backlog_factor(header: Header, capacity: float, path: FilePath) -> Decimal:
    """The backlog for which a 1 in the first column stands. `capacity` is the plant's, or NaN if there is no model."""
    name, unit = header.names[0], header.units[0]

    def fault(cause: str, fix: str) -> Fault:
        return Fault(f"row {header.number}" if header.number else "log", cause, fix, os.fspath(path))

    if unit.unclear or unit.percent or unit.per_mille or unit.per_time:
        cause = f"the unit {quoted(unit.text)} may change what the {name} means"
        raise InputError(fault(cause, "Give it in the model's own units, or write the scale out, as in (thousands)."))
    if name != "lead_time":
        if unit.time:
            cause = f"the unit {quoted(unit.text)} makes the {name} a time, and it must be an amount of product"
            fix = "If it is the backlog over the plant's capacity, in the model's unit of time, head it lead_time."
            raise InputError(fault(cause, fix))
        return Decimal(-unit.factor if name == "x" else unit.factor)
    if not 0 < capacity < math.inf:
        cause = "lead_time is the backlog over the plant's capacity, and "
        cause += "there is no model to give that" if math.isnan(capacity) else f"that capacity is {capacity:g}"
        raise InputError(fault(cause, "Give the backlog instead, or a model with a plant."))
    if unit.time or not is_known(unit.text):
        cause = f"the lead_time is in {quoted(unit.text)}, which is taken for the model's unit of time"
        fix = "If the model's rates are per another unit, convert the column; if not, drop the unit."
        warnings.warn(str(fault(cause, fix)), HedgepointWarning, stacklevel=2)
    return EXACT.multiply(Decimal(capacity.text if isinstance(capacity, Typed) else str(capacity)), unit.factor)
