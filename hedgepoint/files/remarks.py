"""What a file holds outside the columns that are read, and a warning if that gives them a unit."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence

from derive.support.errors import Fault, HedgepointWarning, quoted
from hedgepoint.files.cells import is_number
from hedgepoint.files.headings import Header, reading_of
from hedgepoint.files.reading import FilePath
from hedgepoint.files.units import Unit, is_harmless, names_one_period, read_unit

_ROWS_KEPT, _LONGEST = 1000, 2000
_UNIT_HEADING = re.compile(r"\W*(?:(?:backlog|defection|x)[ _])?(?:units?(?: of measure)?|uom|einheit|unité)\W*", re.I)
_SCALE_HEADING = re.compile(r"\W*(?:backlog[ _])?(?:scale|multiplier)\W*", re.I)
_DECLARED = re.compile(r"(?:^\W*|[.;] )(?:units?|scale)\s*(?:[:=]|are\b|is\b)(.+)", re.I)
_IN_A_SENTENCE = re.compile(
    r"\b(?:backlogs?|x|surplus|lead[ _-]?times?|defections?|figures|values|numbers|quantities)\b[^.;]{0,30}?"
    r"(?:\bin |[(\[]|[:=] ?)((?:working |business |calendar |units of )?\S+(?: \d+\b| units| pcs| cent)?)"
    r"|\bin ((?:hundred|thousand|million|dozen)s|percent)\b",
    re.I,
)
_COUNT = re.compile(r"\W*[1-9][\d,.]*+(?!'?s\b| units| pcs|[\^³⁶]|\*\*|e\d)")  # as in "100 customers"


class Margins:
    """The titles, comments and spare cells of one table, which its reader adds as it meets them."""

    def __init__(self, header: Header) -> None:
        self.lines: list[tuple[int, str]] = []
        self.rows: list[tuple[int, Sequence[str]]] = []
        self._spare = {place: text for place, text in enumerate(header.cells) if place not in header.places}
        self._places = header.places
        self._scale_places = [place for place, text in self._spare.items() if _SCALE_HEADING.fullmatch(text)]
        self._unit_places = [place for place, text in self._spare.items() if _UNIT_HEADING.fullmatch(text)]
        self._unit_places += self._scale_places
        self._units: dict[str, int] = {}

    def wants_rows(self) -> bool:
        """Whether `add_row` still has a use for rows. Of a long log, only a column of units is read to the end."""
        return len(self.rows) < _ROWS_KEPT or bool(self._unit_places)

    def add_row(self, number: int, cells: Sequence[str]) -> None:
        """Take note of all the cells of a row below the header."""
        if len(self.rows) < _ROWS_KEPT:
            self.rows.append((number, cells))
        for place in self._unit_places:
            # Numbers under "units" are quantities.
            if place < len(cells) and (place in self._scale_places or not is_number(cells[place].strip())):
                self._units.setdefault(cells[place].strip(), number)

    def warn_of_units(self, header: Header, has_percent_signs: bool, path: FilePath) -> None:
        """Warn of the first unit here that would change a column, and that the column's heading lacks."""
        for number, text, is_declared in self._candidates(header):
            unit = read_unit(text)
            if (column := _column_changed(unit, is_declared, header, has_percent_signs)) is not None:
                cause = f"speaks of {quoted(unit.text)}, but {reading_of(header, column)}"
                fix = "Put the column's unit in its heading, in brackets."
                fault = Fault(f"row {number}" if number else "sheet name", cause, fix, os.fspath(path))
                warnings.warn(str(fault), HedgepointWarning, stacklevel=2)
                return

    def _candidates(self, header: Header) -> Iterator[tuple[int, str, bool]]:
        """Each text that may be a unit, after its row, and whether the file calls it one."""
        yield from ((number, text[:_LONGEST], True) for text, number in self._units.items())
        texts, filled = {text: number for number, text in reversed(self.lines)}, set()
        for number, cells in self.rows:
            for place, cell in enumerate(cells):
                if place not in self._places and cell.strip():
                    filled.add(place)
                    if len(cell.strip()) > 2:  # M, K and MN are labels
                        texts.setdefault(cell, number)
        # A heading over nothing is a note. Any other gives the unit of its own column.
        texts |= {text: header.number for place, text in self._spare.items() if place not in filled}
        for text, number in texts.items():
            yield from ((number, *found) for found in _units_in(text[:_LONGEST].strip()))


def _units_in(text: str) -> Iterator[tuple[str, bool]]:
    if declared := _DECLARED.search(text):
        yield from ((part.strip(), True) for part in re.split(r"[;\t|]|,(?!000)|\. ", declared[1]))
    found = [match[1] or match[2] for match in _IN_A_SENTENCE.finditer(text)]
    parts = [part.strip("#\"' ") for part in re.split(r"[;\t|:()\[\]]|,(?!000)", text)]
    if not any(is_number(part) and part != "000" for part in parts) and not is_number(text):  # as in "Days,30"
        found += [part for part in parts if part and is_harmless(part) and not names_one_period(part)]
    yield from ((own, False) for own in found if not _COUNT.match(own))


def _column_changed(unit: Unit, is_declared: bool, header: Header, has_percent_signs: bool) -> int | None:
    position, outcome = header.units[0], header.units[-1]
    if unit.factor not in (1, position.factor) or (unit.time and not position.time):
        return 0
    in_percent = outcome.percent or has_percent_signs
    if header.names[-1] == "defection" and (unit.per_mille or (unit.percent and not in_percent)):
        return 1
    is_new = not any(unit.text.casefold() in own.text.casefold() for own in header.units)
    return 0 if is_declared and is_new and (unit.unclear or not is_harmless(unit.text)) else None
