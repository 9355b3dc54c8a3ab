"""A workbook's numbers, read with what their number formats show: a percent sign, a scale or a unit."""

import operator
import os
import re
import warnings
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from derive.support.errors import Fault, HedgepointWarning, quoted
from hedgepoint.files.delimited import Cells
from hedgepoint.files.headings import EXACT, Header
from hedgepoint.files.reading import FilePath, refused
from hedgepoint.files.units import Unit, read_unit

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|E[-+]|.', re.I | re.S)
_DIGITS = re.compile(r"[0#?.,/]|General|E[-+]", re.I)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<=": operator.le, ">=": operator.ge, "<>": operator.ne, "<": operator.lt, ">": operator.gt}


class Section(NamedTuple):
    """One part of a number format. It shows a number over `divisor`, or as a percentage if `is_share`, with a unit."""

    condition: tuple[str, float] | None
    divisor: int
    is_share: bool
    unit: Unit


class Formatted(float):
    """A number whose format divides it or shows a unit."""

    section: Section


def formatted(value: float, number_format: str) -> str | float:
    """The number in a cell: as text if it is shown in percent, and as `Formatted` if with another scale or unit."""
    section = _section_for(value, _sections(number_format))
    if section.is_share or section.unit.percent:  # with a quoted %, the cell holds the percentage and not the share
        return f"{Decimal(repr(value)).scaleb(2 * section.is_share):f}%"
    if value == 0 or (section.divisor == 1 and not section.unit.text):
        return float(value)
    number = Formatted(value)
    number.section = section
    return number


def apply_formats(header: Header, rows: list[Cells], path: FilePath) -> tuple[Header, list[Cells]]:
    """The rows with each `Formatted` number in its heading's scale, and the header with the formats' other units."""
    units, plain_rows, seen = list(header.units), [], set()
    for number, *cells in rows:
        for column, cell in enumerate(cells):
            if not isinstance(cell, Formatted):
                continue
            heading, shown, divisor = header.units[column], cell.section.unit, cell.section.divisor
            if (column, cell.section) not in seen:
                seen.add((column, cell.section))
                _check_scale(cell, header.names[column], heading, number, path)
                if shown.unclear or shown.time or shown.factor == 1:
                    units[column] = units[column].joined(shown)
            cells[column] = float(cell)
            if divisor > 1 or shown.factor > 1:
                single_units = EXACT.multiply(Decimal(repr(cell)), 1 if divisor > 1 else shown.factor)
                cells[column] = float(single_units / heading.factor)
        plain_rows.append((number, *cells))
    return header._replace(units=tuple(units)), plain_rows


def _check_scale(cell: Formatted, name: str, heading: Unit, row: int, path: FilePath) -> None:
    """Refuse a cell whose format and heading give different scales, and warn if it is divided and nothing says so."""
    divisor, shown = cell.section.divisor, cell.section.unit
    named = {heading.factor, shown.factor} - {1}
    holds = f"the {name} holds {cell:g} and is shown as {quoted(f'{cell / divisor:g} {shown.text}'.strip())}"
    fix = "Give the cells a plain number format, and put the unit in the heading."
    if len((named | {divisor}) - {1}) > 1:
        under = f" under the unit {quoted(heading.text)}" if heading.text else ""
        raise refused(path, f"{holds}{under}, so its scale is in doubt", fix, f"row {row}")
    if divisor > 1 and not named:
        fault = Fault(f"row {row}", f"{holds}; it is read as {cell:g}", fix, os.fspath(path))
        warnings.warn(str(fault), HedgepointWarning, stacklevel=2)


def _section_for(value: float, sections: tuple[Section, ...]) -> Section:
    if len(sections) == 1:
        return sections[0]
    # Without conditions, the sections are for positive numbers, negative numbers and zero.
    usual = (">" if len(sections) > 2 else ">=", 0.0), ("<", 0.0)
    for section, default in zip(sections[:-1], usual, strict=False):
        sign, bound = section.condition or default
        if _COMPARE.get(sign, operator.eq)(value, bound):
            return section
    return sections[-1]


@lru_cache(maxsize=256)
def _sections(number_format: str) -> tuple[Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(map(_section, parts[:3]))  # a fourth is for text


def _section(tokens: list[str]) -> Section:
    condition = next(((found[1], float(found[2])) for found in map(_CONDITION.fullmatch, tokens) if found), None)
    tokens = [token for token in tokens if token[0] not in "[_*@"]  # colours, locales and padding
    digits = "".join(filter(_DIGITS.fullmatch, tokens))
    if not digits.strip(".,/") or "?/" in digits:  # a word in the number's place, or a fraction
        return Section(condition, 1, False, Unit())
    text = "".join(token.strip('"\\') for token in tokens if not _DIGITS.fullmatch(token))
    # Each comma that no digit follows divides by a thousand.
    commas = len(re.findall(r",(?=,*(?:\.|$))", digits))
    unit = read_unit(text) if re.search(r"[\w%‰‱]", text) else Unit()
    if commas and unit.unclear:  # as the m of 0.0,,"m" is, and the commas say what it means
        unit = Unit()
    return Section(condition, 1000 ** min(commas, 6), "%" in tokens, unit)
