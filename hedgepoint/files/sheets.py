"""The columns of a defection table or of a log, found in a text file or a workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from derive.support import input_limits
from derive.support.errors import InputError
from hedgepoint.files.delimited import Cells, read_delimited
from hedgepoint.files.headings import ROWS_ABOVE_HEADER, Header, Layout, find_header, with_unit_row
from hedgepoint.files.number_formats import apply_formats, formatted
from hedgepoint.files.reading import FilePath, decode, read_bytes, refused
from hedgepoint.files.remarks import Margins

_WORKBOOK_ROWS = 2**20
_COLUMNS_FOR_NOTES = 10  # to the right of the header


def read_sheet(path: FilePath, layout: Layout) -> tuple[Header, list[Cells]]:
    """The header, with the units of any row of them, and the rows below in which any of its columns holds something."""
    content = read_bytes(path, layout.most_bytes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refused(path, "is an old or encrypted Excel file", "Save it as .xlsx or CSV, with no password.")
    if content.startswith(b"PK\x03\x04"):
        header, rows, margins = _workbook(content, layout, path)
    elif found := read_delimited(decode(content, path), layout, path):
        header, rows, margins = found[0], _filled(found[1], layout, path), found[2]
    else:
        raise _no_header(layout, path)
    if rows and (with_units := with_unit_row(header, rows[0][1:])):
        header, rows = with_units, rows[1:]
    if not header.delimiter:
        header, rows = apply_formats(header, rows, path)
    has_percent_signs = header.names[-1] == "defection" and any("%" in str(row[-1]) for row in rows)
    margins.warn_of_units(header, has_percent_signs, path)

    def repeats(row: Cells) -> bool:
        """Whether the row is the header again, as in files that were joined."""
        again = find_header(row[1:], layout, row[0], path, exact=False)
        return again is not None and again.agrees_with(header)

    initials = header.names[-1][0], header.names[-1][0].upper(), "B"
    return header, [row for row in rows if not (str(row[-1]).startswith(initials) and repeats(row))]


def _no_header(layout: Layout, path: FilePath) -> InputError:
    return refused(path, f"has no header row with the columns {layout.wanted}", layout.fix)


def _filled(rows: Iterable[Cells], layout: Layout, path: FilePath) -> list[Cells]:
    filled = list(islice((row for row in rows if row.count("") < len(row) - 1), layout.most_rows + 1))
    if len(filled) > layout.most_rows:
        raise refused(path, f"has more than the limit of {layout.most_rows:,} rows", "Keep fewer.")
    return filled


def _workbook(content: bytes, layout: Layout, path: FilePath) -> tuple[Header, list[Cells], Margins]:
    from openpyxl import load_workbook

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > input_limits.WORKBOOK_BYTES
        ):
            raise refused(path, f"unpacks to more than {input_limits.WORKBOOK_BYTES // 2**20} MiB", "Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part here
            book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            title, header = _table_sheet(book, layout, path)
            margins = Margins(header)
            rows = _filled(_cells(book[title], header, margins), layout, path)
            if any(str(cell).startswith("=") for row in rows for cell in row[1:]):
                book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False, data_only=True)
                saved = {row[0]: row for row in _filled(_cells(book[title], header, margins), layout, path)}
                rows = [saved.get(row[0], row) for row in rows]
            above = islice(book[title].iter_rows(values_only=True), header.number - 1)
            titles = ["\t".join(str(cell) for cell in cells if cell) for cells in above]
        margins.lines += enumerate([title, *titles])
        return header, rows, margins
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or anywhere in openpyxl
        cause = f"is not a workbook that can be read ({type(error).__name__})"
        raise refused(path, cause, "Save it again as .xlsx or CSV.") from None


def _table_sheet(book: Any, layout: Layout, path: FilePath) -> tuple[str, Header]:
    for exact in (True, False):
        found = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            for number, cells in enumerate(islice(sheet.iter_rows(values_only=True), ROWS_ABOVE_HEADER), 1):
                if header := find_header(cells, layout, number, path, exact):
                    found.append((sheet.title, header))
                    break
        if len(found) > 1:
            cause = f"the sheets {found[0][0]!r} and {found[1][0]!r} both hold a table"
            raise refused(path, cause, "Keep one, or save the one that is meant as CSV.")
        if found:
            return found[0]
    raise _no_header(layout, path)


def _cells(sheet: Any, header: Header, margins: Margins) -> Iterator[Cells]:
    sheet.reset_dimensions()  # some programs record too small a size, which would cut the table short
    rows = sheet.iter_rows(min_row=header.number + 1, max_col=header.width + _COLUMNS_FOR_NOTES)
    for number, cells in enumerate(islice(rows, _WORKBOOK_ROWS), header.number + 1):
        if margins.wants_rows():
            margins.add_row(number, ["" if cell.value is None else str(cell.value) for cell in cells])
        yield number, *(_content(cells[place]) for place in header.places)


def _content(cell: Any) -> str | float:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip()
    return formatted(cell.value, cell.number_format)
