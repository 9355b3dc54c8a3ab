"""Output that is either whole or absent."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from derive.support.errors import Fault, InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only if the block ends well. Missing folders are made."""
    try:
        if os.path.isdir(path) or not os.fspath(path):
            raise InputError(Fault("", "is a folder", "Name a file in it.", os.fspath(path) or "."))
        if os.path.exists(path) and not os.path.isfile(path):
            yield Path(path)  # a pipe or a device, which must be written to and never replaced
            return
        target = Path(os.path.realpath(path))  # so that a link stays a link
        scratch = target.parent / f".{target.stem[:40]}.{os.urandom(4).hex()}.part{Path(path).suffix}"
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(Fault("", cause, "Choose a place that you may write to.", os.fspath(path))) from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, with the same bytes on every system."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([_inert(value) for value in row] for row in rows)
    return buffer.getvalue()


def strict_json(document: Any) -> str:
    """JSON with `null` for what is infinite or undefined."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
