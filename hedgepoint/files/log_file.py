"""A log of orders, from a file or from columns in memory. A cell is read as a table's is."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from derive.support import input_limits
from derive.support.errors import Fault, HedgepointWarning, InputError, quoted
from hedgepoint.files.cells import (
    OTHER_MARK,
    assumed_marks,
    cell_fault,
    decimal,
    decimal_marks,
    doubtful_mark,
    is_note,
    plain,
    unambiguous,
)
from hedgepoint.files.headings import POSITIONS, Header, Layout, backlog_factor, find_header, warn_of_unknown_units
from hedgepoint.files.reading import FilePath, refused
from hedgepoint.files.sheets import read_sheet
from numeric.fitting.orders import HEADINGS, WANTED, Orders, orders_from

Cell = str | float

_FIX = "Give a row for each customer, with ordered as 1 or 0; or a row for each backlog, with counts."
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t"), 1.0) | dict.fromkeys(("no", "n", "false", "f"), 0.0)
_SAMPLE_ROWS = 1000
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}|\.(?!000)[0-9]{3})")  # 12.000 may be 12


def read_log(path: FilePath, capacity: float = math.nan) -> Orders:
    """The counts in a CSV file or a workbook. A lead time needs the plant's `capacity`."""
    header, rows = read_sheet(path, _layout())
    note = None
    while rows and is_note(rows[-1][1:]) and str(rows[-1][-1]).casefold() not in _ANSWERS:
        number, *cells = rows.pop()
        cause = f"{quoted(''.join(cells))} is taken for a note, and ends the log"
        note = Fault(f"row {number}", cause, file=os.fspath(path))
    if note:
        warnings.warn(str(note), HedgepointWarning, stacklevel=2)
    columns = [[row[place] for row in rows] for place in range(1, len(header.names) + 1)]
    try:
        return _orders(header, columns, np.array([row[0] for row in rows], int), capacity, path)
    except InputError as error:
        raise error.in_file(os.fspath(path)) from None


def log_from(table: Mapping[str, Iterable[object]], capacity: float = math.nan) -> Orders:
    """The counts in columns by name, as in a dict or a DataFrame. Rows count from 0."""
    keys = list(table.keys())
    headers = (find_header(list(map(str, keys)), _layout(), 0, "", exact) for exact in (True, False))
    if not (header := next(filter(None, headers), None)):
        raise InputError(Fault("log", f"does not have the columns {WANTED}", _FIX))
    arrays = [np.asarray(table[keys[place]]) for place in header.places]
    if len({own.shape for own in arrays}) > 1 or arrays[0].ndim != 1:
        raise InputError(Fault("log", "its columns are not lists of one length", "Give one entry of each a row."))
    columns = [own.astype(float if own.dtype.kind in "biuf" else str).tolist() for own in arrays]
    # Python writes its numbers as a file with commas between its cells does.
    return _orders(header._replace(delimiter=","), columns, np.arange(len(arrays[0])), capacity, "")


def _layout() -> Layout:
    headings = [*HEADINGS, *(("lead_time", *names[1:]) for names in HEADINGS if names[0] == "backlog")]
    return Layout(headings, WANTED, _FIX, input_limits.LOG_ROWS, input_limits.LOG_BYTES)


def _orders(header: Header, columns: list[list[Cell]], rows: np.ndarray, capacity: float, path: FilePath) -> Orders:
    factor = float(backlog_factor(header, capacity, path))
    for name, unit in zip(header.names[1:], header.units[1:], strict=True):
        if unit.percent or unit.per_mille or unit.factor != 1 or unit.unclear:
            cause = f"the column {name} is in {'percent' if unit.percent else quoted(unit.text)}"
            raise refused(path, cause, "Give counts of customers.")
    warn_of_unknown_units(header, path)
    if not rows.size:
        raise InputError(Fault("", "has no rows below its header", _FIX))
    numbers, faults, marks = {}, [], _position_marks(header, columns, path)
    for name, cells in zip(header.names, columns, strict=True):
        numbers[name], wrong = _numbers(cells, name, "customers" in header.names, marks)
        faults += [(rows[place], fault) for place, fault in wrong]
    if faults:
        faults.sort(key=lambda own: own[0])
        raise InputError(*(Fault(f"row {row}", fault.cause, fault.fix) for row, fault in faults))
    with np.errstate(over="ignore"):  # the next step refuses what is too large
        backlog = numbers.pop(header.names[0]) * factor
    return orders_from({"backlog": backlog, **numbers}, rows)


def _position_marks(header: Header, columns: list[list[Cell]], path: FilePath) -> set[str]:
    """The first column's decimal mark, by its own cells or else by the others. Both, if the evidence conflicts."""
    if not any(isinstance(cell, str) for cell in columns[0]):
        return {"."}
    if decimal_marks(columns[0][:_SAMPLE_ROWS]) == {"."} and "," not in "".join(map(str, columns[0])):
        return {"."}  # which spares most long logs a look at every cell
    positions, *others = ([plain(cell) for cell in set(cells)] for cells in columns)
    if marks := decimal_marks(positions):
        return marks
    counts = "customers" in header.names
    for cells in others:
        marks |= decimal_marks(cells, small=not counts)
    # A count of 1.200 shows that the point parts thousands.
    grouped = (cell for cells in others for cell in cells if counts and _THOUSANDS.fullmatch(str(cell)))
    marks |= {OTHER_MARK[mark] for mark in map(doubtful_mark, grouped) if mark}
    return marks or assumed_marks(positions, header.delimiter, os.fspath(path))


def _numbers(
    cells: Sequence[Cell], name: str, counts: bool, marks: set[str]
) -> tuple[np.ndarray, list[tuple[int, Fault]]]:
    """A column's numbers, and the first few faults with their places. `marks` are the first column's."""
    is_position = name in POSITIONS
    with suppress(TypeError, ValueError):  # most logs hold nothing but plain numbers, which NumPy reads at once
        if not isinstance(cells[0], str) and (values := np.array(cells)).dtype == float:
            return values, []
        text = "\n".join(map(str, cells))
        if re.fullmatch(r"[-+.eE0-9\n]*" if is_position and marks == {"."} else r"[0-9\n]*", text):
            return np.array(cells, float), []
    read: dict[Cell, float] = {}
    faults: dict[Cell, Fault] = {}
    for written in dict.fromkeys(cells):
        try:
            cell = plain(written)
            read[written] = float(unambiguous(cell, name, marks)) if is_position else _count(cell, name, counts)
        except InputError as error:
            faults[written] = error.faults[0]
            if len(faults) > input_limits.FAULTS_SHOWN:
                break
    if faults:
        places = [place for place, cell in enumerate(cells) if cell in faults][: input_limits.FAULTS_SHOWN + 1]
        return np.empty(0), [(place, faults[cells[place]]) for place in places]
    return np.array([read[cell] for cell in cells]), []


def _count(cell: Cell, name: str, counts: bool) -> float:
    text = str(cell)
    if counts:  # a count is whole, so the mark in 1,500 can only part thousands
        if isinstance(cell, str) and _THOUSANDS.fullmatch(text):
            return float(re.sub("[.,]", "", text))
        return float(unambiguous(cell, f"count of {name}", set()))
    if text.casefold() in _ANSWERS:
        return _ANSWERS[text.casefold()]
    with suppress(InputError):
        return float(decimal(cell, name))
    raise cell_fault(f"{name} is {quoted(cell) if text else 'empty'}", "Write 1 or 0, or yes or no.")
