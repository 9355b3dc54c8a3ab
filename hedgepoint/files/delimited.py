"""The header and the rows of a table in text, whose cells are parted by a delimiter or by spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any

from derive.support import input_limits
from hedgepoint.files.commas import check_row, check_spare_column
from hedgepoint.files.headings import (
    ROWS_ABOVE_HEADER,
    Header,
    Layout,
    find_header,
    spaced_headings,
    width,
    with_unit_row,
)
from hedgepoint.files.reading import FilePath, refused
from hedgepoint.files.remarks import Margins

# A row's number, and then its cell in each column. A workbook's numbers are floats, and everything else is text.
Cells = tuple[Any, ...]

_DELIMITERS, _SPACE = ",;\t|", " "
_SAMPLE_ROWS = 20
_STARTS_WITH_NUMBER = re.compile(r"""[\s"']*[-−+]?[.,]?\d""")
_SPACED_CELL = re.compile(r'"([^"]*)"|(#\s.*)|(\[[^\[\]]*\]|\([^()]*\)|\S*\d\s+%(?!\S)|\S+)')


def read_delimited(text: str, layout: Layout, path: FilePath) -> tuple[Header, Iterator[Cells], Margins] | None:
    """The header, the rows below it, and the rest, which fills as the rows are read. None if there is no header."""
    if re.search(rf"^.{{{input_limits.TABLE_LINE + 1}}}", text, re.MULTILINE):
        raise refused(
            path, f"has a line of more than {input_limits.TABLE_LINE:,} characters", "Give one row to a line."
        )
    lines = io.StringIO(text)
    start = list(islice(lines, ROWS_ABOVE_HEADER + _SAMPLE_ROWS))
    if not (header := _delimited_header(start, layout, path) or _spaced_header(start, layout, path)):
        return None
    below = start[header.number :]
    header = header._replace(delimiter=_row_delimiter(header, below[:_SAMPLE_ROWS]))
    if below and below[0].startswith("#"):  # a comment, unless it is a row of units
        cells = _split(below[0].lstrip("# "), header.delimiter)
        if width(cells) <= header.width:
            cells += [""] * header.width
            header = with_unit_row(header, [cells[place].strip() for place in header.places]) or header
    margins = Margins(header)
    margins.lines += enumerate(start[: header.number - 1], 1)
    lines.seek(0)
    records = _spaced_records if header.delimiter == _SPACE else _records
    return header, records(islice(lines, header.number, None), header, margins, path), margins


def _delimited_header(lines: list[str], layout: Layout, path: FilePath) -> Header | None:
    for exact in (True, False):
        for delimiter in _DELIMITERS:
            records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            try:
                for cells in islice(records, ROWS_ABOVE_HEADER):
                    if header := find_header(cells, layout, records.line_num, path, exact):
                        return header._replace(delimiter=delimiter)
            except csv.Error:
                continue
    return None


def _spaced_header(lines: list[str], layout: Layout, path: FilePath) -> Header | None:
    """The last line that names the columns and has as many cells as the row below it, which a title has not."""
    for number, line in reversed(list(enumerate(lines[:ROWS_ABOVE_HEADER], 1))):
        if _STARTS_WITH_NUMBER.match(line) or not re.search(r"(?i)defection|\bB\b|b\(|ordered|left", line):
            continue
        if line in lines[: number - 1]:  # the header again, in files that were joined
            continue
        rows = _sample(lines[number : number + _SAMPLE_ROWS])
        # In "backlog count defection", only the rows tell whether count is a unit or a column.
        for cells in (spaced_headings(line), _split(line.lstrip("#% "), _SPACE)):
            header = find_header(cells, layout, number, path, exact=False)
            if header and any(_fits(row, own, header) for row in rows for own in _SPACE + _DELIMITERS):
                return header._replace(delimiter=_SPACE)
    return None


def _row_delimiter(header: Header, lines: list[str]) -> str:
    """What parts the rows' cells. It may not be the header's, since numpy.savetxt writes a header as it is given."""
    rows = _sample(lines)
    if header.delimiter != _SPACE and any(header.delimiter in row for row in rows):
        return header.delimiter
    fitting = (own for own in _SPACE + _DELIMITERS if rows and all(_fits(row, own, header) for row in rows))
    return next(fitting, header.delimiter)


def _sample(lines: list[str]) -> list[str]:
    return [line for line in lines if re.search(r"\d", line) and not line.lstrip().startswith("#")]


def _fits(row: str, delimiter: str, header: Header) -> bool:
    cells = _split(row, delimiter)
    return len(cells) == header.width and not (delimiter == _SPACE and cells[0].endswith(tuple(_DELIMITERS)))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != _SPACE:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if not re.search(r'["#%(\[]', line):
        return line.split()
    return [in_quotes or bare for in_quotes, comment, bare in _SPACED_CELL.findall(line) if not comment]


def _spaced_records(lines: Iterable[str], header: Header, margins: Margins, path: FilePath) -> Iterator[Cells]:
    chosen = itemgetter(*header.places)
    for number, line in enumerate(lines, header.number + 1):
        if "#" in line:
            margins.lines.append((number, line[line.index("#") :]))
        if line.lstrip().startswith("#") or not (cells := _split(line, _SPACE)):
            continue
        if len(cells) == header.width:
            margins.add_row(number, cells)
            yield number, *chosen(cells)
        elif len(headings := spaced_headings(line)) == header.width and not re.search(r"\d", line):
            yield number, *chosen(headings)  # the header again
        elif re.match(r"[\W_]*[^\W\d_]{2}", line):
            yield number, line.strip(), *[""] * (len(header.places) - 1)  # a note
        else:
            cause = f"does not have the header's {header.width} cells, when they are parted by spaces"
            raise refused(path, cause, "Fill in each cell, and write numbers without spaces.", f"row {number}")


def _records(lines: Iterable[str], header: Header, margins: Margins, path: FilePath) -> Iterator[Cells]:
    delimiter, above = header.delimiter, header.number
    # Strictly, or a quote that is never closed would swallow the rows after it.
    tidy = (re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line for line in lines)
    records = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    last, number, chosen = max(header.places), above + 1, itemgetter(*header.places)
    try:
        for cells in records:
            if cells and cells[0].startswith("#") and _is_comment(cells, header):
                margins.lines.append((number, delimiter.join(cells)))
            elif cells:
                if len(cells) > len(header.places):
                    margins.add_row(number, cells)
                if len(cells) > last + 1 and delimiter == ",":
                    check_row(cells, header, number, path)
                cells += [""] * (last + 1 - len(cells))
                yield number, *map(str.strip, chosen(cells))
            number = above + records.line_num + 1
    except csv.Error as error:
        raise refused(path, f"is not valid CSV ({error})", "Check its quotes.", f"row {number}") from None
    if delimiter == ",":
        check_spare_column(margins, header, path)


def _is_comment(cells: list[str], header: Header) -> bool:
    """Whether a first cell that starts with # is a remark, and not a label such as #1 or an error such as #N/A."""
    if min(header.places) > 0:
        return width(cells) == 1
    return not re.fullmatch(r"#[A-Z/0!?]+|##+", cells[0].strip()) or width(cells) == 1
