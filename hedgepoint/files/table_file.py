"""A defection table's cells as numbers. What could be read in two ways is refused, with its row."""

import math
import os
import warnings
from decimal import Decimal
from typing import NamedTuple

from derive.support import input_limits
from derive.support.errors import Fault, HedgepointWarning, InputError, quoted
from hedgepoint.files.cells import (
    assumed_marks,
    cell_fault,
    decimal,
    decimal_marks,
    doubtful_mark,
    is_note,
    plain,
    unambiguous,
)
from hedgepoint.files.headings import EXACT, POSITIONS, Header, Layout, backlog_factor, warn_of_unknown_units
from hedgepoint.files.reading import FilePath, refused, typed
from hedgepoint.files.sheets import read_sheet

_FIX = "Head one column backlog (or x, or lead_time) and another defection, parted as the rows' cells are."


class Row(NamedTuple):
    """The cells of one row of a defection table."""

    number: int
    position: str | float
    defection: str | float


def read_table(path: FilePath, capacity: float = math.nan) -> tuple[list[float], list[float], bool]:
    """The backlogs and the shares that defect, in the order of the file, and whether that gave lead times.

    Those need the plant's `capacity`.
    """
    headings = [(position, "defection") for position in POSITIONS]
    layout = Layout(headings, "backlog and defection", _FIX, input_limits.TABLE_ROWS, input_limits.FILE_BYTES)
    header, cells = read_sheet(path, layout)
    name, factor, in_percent = header.names[0], backlog_factor(header, capacity, path), _in_percent(header, path)
    warn_of_unknown_units(header, path)
    rows = _without_footnotes([Row(number, plain(position), plain(share)) for number, position, share in cells], path)
    marks = _position_marks(rows, header, path)
    faults: list[Fault] = []
    shares: dict[float, float] = {}
    first_row: dict[float, int] = {}
    for row in rows:
        try:
            backlog, share = _backlog(row.position, name, factor, marks), _share(row.defection, in_percent)
            if backlog < 0 and not (name == "x" and share == 0):
                cause = "x is above 0, where nobody defects" if name == "x" else f"the {name} is below 0"
                raise cell_fault(cause, "A backlog of 2 is x = -2: check the sign, or the column's heading.")
            if first_row.setdefault(backlog, row.number) != row.number:
                raise cell_fault(f"the backlog {backlog:g} is also in row {first_row[backlog]}", "Keep one of the two.")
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
    if bare and shares[max(shares)] < 1 and not in_percent and any("%" in str(row.defection) for row in rows):
        raise refused(path, "the defection 1 stands among percentages", "Write 1% or 100%.", f"row {bare[0]}")
    if in_percent and 0 < max(shares.values()) <= 0.01 and not any("%" in str(row.defection) for row in rows):
        cause = "the heading says percent, but no defection is above 1, so they may be shares"
        raise refused(path, cause, "Take the % out of the heading, or put it in each cell.")
    return list(shares), list(shares.values()), name == "lead_time"


def _without_footnotes(rows: list[Row], path: FilePath) -> list[Row]:
    """The rows, less any at the end that hold words in one column and nothing in the other."""
    rows, note = [row for row in rows if row.position != "" or row.defection != ""], None
    while rows and is_note(rows[-1][1:]):
        cause = f"{quoted(f'{rows[-1].position}{rows[-1].defection}')} is taken for a note, and ends the table"
        note = Fault(f"row {rows.pop().number}", cause, file=os.fspath(path))
    if note:
        warnings.warn(str(note), HedgepointWarning, stacklevel=2)
    return rows


def _in_percent(header: Header, path: FilePath) -> bool:
    """Whether the defections' unit is percent. Any other that would change their meaning is refused."""
    unit, row = header.units[1], f"row {header.number}"
    if unit.per_mille:
        raise refused(path, "the defections are per mille", "Give shares or percentages.", row)
    if unit.unclear or unit.per_time or (unit.factor != 1 and not (unit.percent and unit.factor == 100)):
        cause = f"the unit {quoted(unit.text)} may change what the defection means"
        raise refused(path, cause, "Give the share of arriving customers who leave, from 0 to 1 or in percent.", row)
    return unit.percent


def _position_marks(rows: list[Row], header: Header, path: FilePath) -> set[str]:
    """The first column's decimal mark, by its own cells, or else by the defections and the order of the rows.

    The set is empty if nothing shows it, and has both marks if the evidence conflicts.
    """
    positions = [row.position for row in rows]
    if not any(map(doubtful_mark, positions)):
        return set()
    if marks := decimal_marks(positions):
        return marks
    # A workbook's percentages are numbers, whose points were not typed.
    typed_shares = (row.defection for row in rows if header.delimiter or not str(row.defection).endswith("%"))
    marks = decimal_marks(typed_shares, small=True) | _marks_by_order(rows, header)
    return marks or assumed_marks(positions, header.delimiter, os.fspath(path))


def _marks_by_order(rows: list[Row], header: Header) -> set[str]:
    """The decimal mark with which alone the rows are sorted and B rises, as in 0, 500, 1.000 or in 0, 1.500, 4."""
    try:
        shares = [_share(row.defection, header.units[1].percent) for row in rows]
        readings = {mark: [abs(float(unambiguous(row.position, "", {mark}))) for row in rows] for mark in ".,"}
    except InputError:
        return set()
    sorting = {
        mark
        for mark, depths in readings.items()
        for step in (1, -1)
        if depths[::step] == sorted(set(depths)) and shares[::step] == sorted(shares)
    }
    if len(sorting) != 1:
        return set()
    # A leap from 2 to 1.125 is more likely a row out of place than a thousand.
    deepest_plain = max((point for point, comma in zip(*readings.values(), strict=True) if point == comma), default=0)
    return sorting if max(readings[min(sorting)]) < 1000 or deepest_plain >= 100 else set()


def _backlog(cell: str | float, name: str, factor: Decimal, marks: set[str]) -> float:
    text = unambiguous(cell, name, marks)
    backlog = typed(text if factor == 1 else str(EXACT.multiply(Decimal(text), factor)))
    if math.isinf(backlog):
        raise cell_fault(f"the {name} {quoted(cell)} is too large", "Check the number and its unit.")
    return backlog or 0.0


def _share(cell: str | float, in_percent: bool) -> float:
    signed = isinstance(cell, str) and cell.endswith("%")
    text = decimal(str(cell)[:-1].rstrip() if signed else cell, "defection")
    if signed or in_percent:
        sign, digits, exponent = Decimal(text).as_tuple()
        share = typed(str(Decimal((sign, digits, int(exponent) - 2))))
    elif 1 < (share := typed(text)) <= 100:
        fix = f"Write {share:g}% or {share / 100:g}, or head the column defection (%)."
        raise cell_fault(f"the defection {cell} is above 1 and has no percent sign", fix)
    if not 0 <= share <= 1:
        raise cell_fault(f"the defection {quoted(cell)} is not a share", "Give 0 to 1, or 0% to 100%.")
    return share or 0.0
