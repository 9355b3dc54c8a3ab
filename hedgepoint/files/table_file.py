"""A defection table's cells as numbers. What could be read in two ways is refused, with its row."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable
from decimal import Decimal

from derive.support import input_limits
from derive.support.errors import Fault, HedgepointWarning, InputError, quoted
from hedgepoint.files.reading import FilePath, refused, typed
from hedgepoint.files.sheets import Header, Row, read_columns

_PLAIN = str.maketrans("−–‐‑’", "----'", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)([.,][0-9]+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def read_table(path: FilePath) -> tuple[list[float], list[float]]:
    """The backlogs and the shares that defect, in the order of the file."""
    header, rows = read_columns(path)
    rows = _without_footnotes([Row(row.number, _plain(row.position), _plain(row.defection)) for row in rows], path)
    marks = _decimal_marks(row.position for row in rows)
    if "," not in marks and "," not in _decimal_marks(row.defection for row in rows):
        marks.add(".")
    faults: list[Fault] = []
    shares: dict[float, float] = {}
    first_row: dict[float, int] = {}
    for row in rows:
        try:
            backlog, share = _backlog(row, header, marks), _share(row.defection, header.in_percent)
            if backlog < 0 and not (header.is_x and share == 0):
                cause = "x is above 0, where nobody defects" if header.is_x else "the backlog is below 0"
                raise _fault(cause, "A backlog of 2 is x = -2: check the sign, or the column's heading.")
            if first_row.setdefault(backlog, row.number) != row.number:
                raise _fault(f"the backlog {backlog:g} is also in row {first_row[backlog]}", "Keep one of the two.")
            if backlog >= 0:
                shares[backlog] = share
        except InputError as error:
            faults += [Fault(f"row {row.number}", fault.cause, fault.fix, os.fspath(path)) for fault in error.faults]
            if len(faults) > input_limits.FAULTS_SHOWN:
                break
    if faults:
        raise InputError(*faults)
    if not shares:
        raise refused(path, "has no rows of numbers below its header", "Give a backlog and a defection in each row.")
    # Among percentages, a bare 1 that B later falls from is more likely 1 % than everyone.
    bare = [row.number for row in rows if row.defection in ("1", 1.0)]
    if bare and shares[max(shares)] < 1 and not header.in_percent and any("%" in str(row.defection) for row in rows):
        raise refused(path, "the defection 1 stands among percentages", "Write 1% or 100%.", f"row {bare[0]}")
    if header.in_percent and 0 < max(shares.values()) <= 0.01 and not any("%" in str(row.defection) for row in rows):
        cause = "the heading says percent, but no defection is above 1, so they may be shares"
        raise refused(path, cause, "Take the % out of the heading, or put it in each cell.")
    return list(shares), list(shares.values())


def _fault(cause: str, fix: str) -> InputError:
    return InputError(Fault("", cause, fix))


def _plain(cell: str | float) -> str | float:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():  # superscripts are left alone: 10² is not 102
        narrow = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = "".join(narrow).translate(_PLAIN)
    return cell.strip().strip("'")


def _without_footnotes(rows: list[Row], path: FilePath) -> list[Row]:
    """The rows, less any at the end that hold words in one column and nothing in the other."""
    rows, note = [row for row in rows if row.position != "" or row.defection != ""], None
    while rows and "" in rows[-1][1:] and re.match(r"[\W_]*[^\W\d_]{2}", text := f"{rows[-1][1]}{rows[-1][2]}"):
        cause = f"{quoted(text)} is taken for a note, and ends the table"
        note = Fault(f"row {rows.pop().number}", cause, file=os.fspath(path))
    if note:
        warnings.warn(str(note), HedgepointWarning, stacklevel=2)
    return rows


def _decimal_marks(cells: Iterable[str | float]) -> set[str]:
    """The marks that some cell uses in a way that can only be a decimal mark."""
    texts = (cell.rstrip("% ") for cell in cells if isinstance(cell, str))
    certain = (text for text in texts if _NUMBER.fullmatch(text) and not _EITHER_WAY.fullmatch(text))
    return {mark for text in certain for mark in ".," if mark in text}


def _decimal(cell: str | float, column: str) -> str:
    """The cell as a plain decimal. A lone comma or point is taken for the decimal mark."""
    text = cell if isinstance(cell, str) else repr(cell)
    if not text:
        raise _fault(f"the {column} is empty", "Fill it in, or remove the row.")
    if not _NUMBER.fullmatch(text) and (match := _GROUPED.fullmatch(text)):
        text = match[1].replace(match[2], "") + (match[3] or "")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text := text.replace(",", "."))):
        fix = "Save the workbook from a spreadsheet, so that it holds the formula's value."
        raise _fault(f"the {column} {quoted(cell)} is not a number", fix if text[0] == "=" else "Give a plain number.")
    return text


def _backlog(row: Row, header: Header, marks: set[str]) -> float:
    cell = row.position
    if isinstance(cell, str) and (match := _EITHER_WAY.fullmatch(cell)) and marks != {match[1]}:
        whole, decimal = cell.replace(match[1], ""), cell.replace(",", ".")
        cause = f"{cell} is ambiguous: it may be {whole} or {float(decimal):g}"
        raise _fault(cause, f"Write {whole}, or {cell}0 for the decimal.")
    text = _decimal(cell, "x" if header.is_x else "backlog")
    if header.is_x:
        text = text[1:] if text[0] == "-" else f"-{text.lstrip('+')}"
    return typed(text) or 0.0


def _share(cell: str | float, in_percent: bool) -> float:
    signed = isinstance(cell, str) and cell.endswith("%")
    text = _decimal(str(cell)[:-1].rstrip() if signed else cell, "defection")
    if signed or in_percent:
        sign, digits, exponent = Decimal(text).as_tuple()
        share = typed(str(Decimal((sign, digits, int(exponent) - 2))))
    elif 1 < (share := typed(text)) <= 100:
        fix = f"Write {share:g}% or {share / 100:g}, or head the column defection (%)."
        raise _fault(f"the defection {cell} is above 1 and has no percent sign", fix)
    if not 0 <= share <= 1:
        raise _fault(f"the defection {quoted(cell)} is not a share", "Give 0 to 1, or 0% to 100%.")
    return share or 0.0
