"""A cell of a table or a log as a number. What could be read in two ways is refused."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable

from derive.support.errors import Fault, HedgepointWarning, InputError, quoted

_PLAIN = str.maketrans("−–‐‑’", "----'", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)([.,][0-9]+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
OTHER_MARK = {".": ",", ",": "."}


def cell_fault(cause: str, fix: str) -> InputError:
    """The error for a cell. Its reader adds the file and the row."""
    return InputError(Fault("", cause, fix))


def plain(cell: str | float) -> str | float:
    """The cell with ordinary signs, digits and spaces."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():  # superscripts are left alone: 10² is not 102
        narrow = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = "".join(narrow).translate(_PLAIN)
    return cell.strip().strip("'")


def is_number(text: str) -> bool:
    """Whether the text is a number, in any of the ways that one may be written."""
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def doubtful_mark(cell: str | float) -> str:
    """The mark in a cell such as 1,500, which may be decimal or part thousands. Empty for any other cell."""
    return match[1] if isinstance(cell, str) and (match := _EITHER_WAY.fullmatch(cell)) else ""


def decimal_marks(cells: Iterable[str | float], small: bool = False) -> set[str]:
    """The marks that some cell shows to be decimal, as 0,5 and 1.000.000 both show of the comma.

    With `small`, the numbers are known to be below a thousand, so that 1,500 shows it too.
    """
    marks = set()
    for text in (cell.rstrip("% ") for cell in cells if isinstance(cell, str)):
        if _NUMBER.fullmatch(text):
            if small or not doubtful_mark(text):
                marks |= {mark for mark in ".," if mark in text}
        elif match := _GROUPED.fullmatch(text):
            marks |= set(match[3][0] if match[3] else OTHER_MARK.get(match[2], ""))
    return marks


def assumed_marks(cells: Iterable[str | float], delimiter: str, file: str) -> set[str]:
    """The decimal mark of a column where no cell shows one: the point, if commas part the cells and are in none."""
    doubtful = sorted(str(cell) for cell in cells if doubtful_mark(cell))
    if delimiter != "," or any("," in cell for cell in doubtful):
        return set()
    if doubtful and all(cell.endswith("0") for cell in doubtful):  # as round thousands would
        cause = f"{doubtful[0]} is read as {float(doubtful[0]):g}"
        fix = "If the point parts thousands, leave it out; if not, leave out the last zeros."
        warnings.warn(str(Fault("", cause, fix, file)), HedgepointWarning, stacklevel=2)
    return {"."}


def decimal(cell: str | float, column: str) -> str:
    """The cell as a plain decimal. A lone comma or point is taken for the decimal mark."""
    text = cell if isinstance(cell, str) else repr(cell)
    if not text:
        raise cell_fault(f"the {column} is empty", "Fill it in, or remove the row.")
    if not _NUMBER.fullmatch(text) and (match := _GROUPED.fullmatch(text)):
        text = match[1].replace(match[2], "") + (match[3] or "")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text := text.replace(",", "."))):
        fix = "Save the workbook from a spreadsheet, so that it holds the formula's value."
        raise cell_fault(
            f"the {column} {quoted(cell)} is not a number", fix if text[0] == "=" else "Give a plain number."
        )
    return text


def unambiguous(cell: str | float, column: str, marks: set[str]) -> str:
    """The same, but a cell such as 1,500 is read by the decimal mark in `marks`, and refused unless there is one."""
    if mark := doubtful_mark(cell):
        whole, pointed = str(cell).replace(mark, ""), str(cell).replace(",", ".")
        if len(marks) != 1:
            why = "the file points both ways" if marks else "nothing in the file shows which"
            cause = f"{cell} is ambiguous: it may be {whole} or {float(pointed):g}, and {why}"
            raise cell_fault(cause, f"Write {whole}, or {cell}0 for the decimal.")
        return pointed if mark in marks else whole
    return decimal(cell, column)


def is_note(cells: Iterable[str | float]) -> bool:
    """Whether a row holds words in one column and nothing in the others."""
    filled = [str(cell) for cell in cells if cell != ""]
    return len(filled) == 1 and bool(re.match(r"[\W_]*[^\W\d_]{2}", filled[0]))
