"""Commas that part a file's cells, and may also stand within its numbers."""

import os
import re
import warnings
from collections.abc import Sequence

from derive.support.errors import Fault, HedgepointWarning
from hedgepoint.files.headings import Header, width
from hedgepoint.files.reading import FilePath, refused
from hedgepoint.files.remarks import Margins

_FIX = "Write decimals with a point and no thousands mark, or part the cells with semicolons."
_PADDED_GROUP = re.compile(r"0\d\d(?:\.\d+)?")
_HEADS_WORDS = re.compile(r"\W*(?:comment|note|remark|description|source|kommentar|bemerkung)", re.I)


def check_row(cells: Sequence[str], header: Header, number: int, path: FilePath) -> None:
    """Refuse a row that reaches past the columns that are read, if a comma within a number may have made it so."""
    after = header.places[0] + 1
    if len(cells) > header.width and width(cells) > header.width:
        reach = min(max(header.places) + 1, len(cells) - 1)
        if any(_joined(cells, place) for place in range(reach)):
            cause = "has more cells than the header, so a comma may be part of a number"
            raise refused(path, cause, _FIX, f"row {number}")
    elif after in header.places and _PADDED_GROUP.fullmatch(cells[after]) and (pair := _joined(cells, after - 1)):
        raise refused(path, f"{pair} may be one number or two cells", _FIX, f"row {number}")


def check_spare_column(margins: Margins, header: Header, path: FilePath) -> None:
    """Warn if the cells under a spare heading may be the ends of the numbers before them. Refuse ends such as 05."""
    last = max(header.places)
    if last + 1 >= header.width:
        return
    rows = [(number, cells) for number, cells in margins.rows if re.match(r"\s*\d", "".join(cells[last : last + 1]))]
    holds_shares = header.names[-1] == "defection" and not header.units[-1].percent
    spilled = [(number, cells) for number, cells in rows if "".join(cells[last + 1 : last + 2]).strip()]
    place = header.places[-1]
    pairs = [(number, _joined(cells, place)) for number, cells in spilled]
    # One share such as 0.2 or 1,12 beside a filled cell shows that the spare column has numbers of its own.
    if not (holds_shares and pairs and all(re.fullmatch(r"0,\d+|1,0+", pair) for _, pair in pairs)):
        if not _HEADS_WORDS.match(header.cells[last + 1]):
            return
        place = last
        pairs = [(number, pair) for number, cells in spilled if (pair := _joined(cells, last))]
    pairs = [(number, pair) for number, pair in pairs if not re.fullmatch(r"\d+,0", pair)]
    if not pairs:
        return
    if padded := next((own for own in pairs if re.search(r",0\d", own[1])), None):
        raise refused(path, f"{padded[1]} may be one number or two cells", _FIX, f"row {padded[0]}")
    number, pair = pairs[0]
    name = header.names[header.places.index(place)]
    cause = f"{pair} may be one number, but is read as two cells, with {pair.split(',')[0]} under {name}"
    warnings.warn(str(Fault(f"row {number}", cause, _FIX, os.fspath(path))), HedgepointWarning, stacklevel=2)


def _joined(cells: Sequence[str], place: int) -> str:
    """This cell and the next with their comma, if that makes a number, and else nothing."""
    pair = ",".join(cells[place : place + 2]).strip()
    return pair if re.fullmatch(r"[-−+]?\d+ *,(\d+|\d{3}\.\d+)\s*%?", pair) else ""
