"""The two columns of a defection table, found in a CSV file or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from derive.support import input_limits
from derive.support.errors import InputError
from hedgepoint.files.reading import FilePath, decode, read_bytes, refused

_ROWS_ABOVE_HEADER = 1000
_WORKBOOK_ROWS = 2**20
_HEADING = re.compile(r"[\s#'\"]*+(backlog|x|defection)[\s_]*+(\(.*\)|\[.*\]|(?:in )?%)?[\s'\"]*", re.I | re.S)


class Header(NamedTuple):
    """Where the two columns are, whether the first is x and not the backlog, and whether the second is in percent."""

    position: int
    defection: int
    is_x: bool
    in_percent: bool
    width: int


class Row(NamedTuple):
    """A row's number and its two cells. A workbook's numbers are floats, and everything else is text."""

    number: int
    position: str | float
    defection: str | float


def read_columns(path: FilePath) -> tuple[Header, list[Row]]:
    """The header, and the rows below it in which either cell holds something."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refused(path, "is an old or encrypted Excel file", "Save it as .xlsx or CSV, with no password.")
    is_workbook = content.startswith(b"PK\x03\x04")
    header, rows = _workbook(content, path) if is_workbook else _delimited(decode(content, path), path)
    return header, [row for row in rows if not _repeats(header, row, path)]


def _repeats(header: Header, row: Row, path: FilePath) -> bool:
    """Whether the row is the header again, as in files that were joined."""
    again = _header(row[1:], row.number, path) if str(row.defection)[:1] in "dD" else None
    return again is not None and (again.is_x, again.in_percent) == (header.is_x, header.in_percent)


def _header(cells: Sequence[object], number: int, path: FilePath) -> Header | None:
    found: dict[str, list[tuple[int, str]]] = {"backlog": [], "x": [], "defection": []}
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and (match := _HEADING.fullmatch(re.sub("[\u200b\ufeff]", "", cell[:200]))):
            found[match[1].casefold()].append((index, match[2] or ""))
    positions, shares = found["backlog"] or found["x"], found["defection"]
    if not (positions and shares):
        return None
    if len(positions) > 1 or len(shares) > 1:
        raise refused(path, "two columns have the same heading", "Rename the one that is not meant.", f"row {number}")
    if re.search("‰|per ?mil", shares[0][1], re.I):
        raise refused(path, "the defections are per mille", "Give shares or percentages.", f"row {number}")
    in_percent = bool(re.search("%|per ?cent|pct", shares[0][1], re.I))
    return Header(positions[0][0], shares[0][0], not found["backlog"], in_percent, _width(cells))


def _width(cells: Sequence[object]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if str(cell or "").strip()), default=0)


def _no_header(path: FilePath) -> InputError:
    fix = "Head one column backlog (or x) and another defection, parted by a comma, a semicolon or a tab."
    return refused(path, "has no header row with the columns backlog and defection", fix)


def _filled(rows: Iterable[Row], path: FilePath) -> list[Row]:
    filled = list(
        islice((row for row in rows if row.position != "" or row.defection != ""), input_limits.TABLE_ROWS + 1)
    )
    if len(filled) > input_limits.TABLE_ROWS:
        raise refused(path, f"has more than the limit of {input_limits.TABLE_ROWS:,} rows", "Keep fewer.")
    return filled


def _delimited(text: str, path: FilePath) -> tuple[Header, list[Row]]:
    if re.search(rf"^.{{{input_limits.TABLE_LINE + 1}}}", text, re.MULTILINE):
        raise refused(
            path, f"has a line of more than {input_limits.TABLE_LINE:,} characters", "Give one row to a line."
        )
    for delimiter in ",;\t|":
        lines = io.StringIO(text)
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in islice(records, _ROWS_ABOVE_HEADER):
                if header := _header(cells, records.line_num, path):
                    return header, _filled(_records(lines, delimiter, header, records.line_num, path), path)
        except csv.Error:
            continue
    raise _no_header(path)


def _records(lines: Iterable[str], delimiter: str, header: Header, above: int, path: FilePath) -> Iterator[Row]:
    # Strictly, or a quote that is never closed would swallow the rows after it.
    tidy = (re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line for line in lines)
    records = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    last, number = max(header.position, header.defection), above + 1
    try:
        for cells in records:
            if cells and not (cells[0].startswith("#") and _is_comment(cells, header)):
                if delimiter == "," and len(cells) > header.width and _splits_a_number(cells, header.width, last):
                    cause = "has more cells than the header, so a comma may be part of a number"
                    fix = "Write decimals with a point and no thousands mark, or part the cells with semicolons."
                    raise refused(path, cause, fix, f"row {number}")
                cells += [""] * (last + 1 - len(cells))
                yield Row(number, cells[header.position].strip(), cells[header.defection].strip())
            number = above + records.line_num + 1
    except csv.Error as error:
        raise refused(path, f"is not valid CSV ({error})", "Check its quotes.", f"row {number}") from None


def _is_comment(cells: list[str], header: Header) -> bool:
    """Whether a first cell that starts with # is a remark, and not a label such as #1 or an error such as #N/A."""
    if min(header.position, header.defection) > 0:
        return _width(cells) == 1
    return not re.fullmatch(r"#[A-Z/0!?]+|##+", cells[0].strip()) or _width(cells) == 1


def _splits_a_number(cells: list[str], width: int, last: int) -> bool:
    pairs = (f"{cells[index].strip()},{cells[index + 1]}" for index in range(min(last + 1, len(cells) - 1)))
    return _width(cells) > width and any(re.fullmatch(r"[-−+]?\d+,(\d+|\d{3}\.\d+)\s*%?\s*", pair) for pair in pairs)


def _workbook(content: bytes, path: FilePath) -> tuple[Header, list[Row]]:
    from openpyxl import load_workbook

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > input_limits.WORKBOOK_BYTES
        ):
            raise refused(path, f"unpacks to more than {input_limits.WORKBOOK_BYTES // 2**20} MiB", "Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part here
            book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            title, header, number = _table_sheet(book, path)
            rows = _filled(_cells(book[title], header, number), path)
            if any(str(cell).startswith("=") for row in rows for cell in row[1:]):
                book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False, data_only=True)
                saved = {row.number: row for row in _filled(_cells(book[title], header, number), path)}
                rows = [saved.get(row.number, row) for row in rows]
            return header, rows
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or anywhere in openpyxl
        cause = f"is not a workbook that can be read ({type(error).__name__})"
        raise refused(path, cause, "Save it again as .xlsx or CSV.") from None


def _table_sheet(book: Any, path: FilePath) -> tuple[str, Header, int]:
    found = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        for number, cells in enumerate(islice(sheet.iter_rows(values_only=True), _ROWS_ABOVE_HEADER), 1):
            if header := _header(cells, number, path):
                found.append((sheet.title, header, number))
                break
    if len(found) > 1:
        cause = f"the sheets {found[0][0]!r} and {found[1][0]!r} both hold a table"
        raise refused(path, cause, "Keep one, or save the one that is meant as CSV.")
    if not found:
        raise _no_header(path)
    return found[0]


def _cells(sheet: Any, header: Header, above: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record too small a size, which would cut the table short
    first, last = sorted((header.position, header.defection))
    rows = sheet.iter_rows(min_row=above + 1, min_col=first + 1, max_col=last + 1)
    for number, cells in enumerate(islice(rows, _WORKBOOK_ROWS), above + 1):
        yield Row(number, _content(cells[header.position - first]), _content(cells[header.defection - first]))


def _content(cell: Any) -> str | float:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip()
    # A cell formatted as a percentage holds the share itself; one whose % is quoted only shows the sign.
    is_share = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    if "%" in cell.number_format:
        return f"{Decimal(repr(cell.value)).scaleb(2 * is_share):f}%"
    return float(cell.value)
