"""A sweep streamed into a CSV file, and read back.

Rows gather in a file beside the target, named after everything that decides them. So the same sweep finds it and goes
on, another sweep never does, and the target is replaced only by a finished table.
"""

import csv
import hashlib
import json
import math
import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hedgepoint import __version__
from hedgepoint.files.writing import csv_text, replacing
from numeric.model import Rule
from numeric.sweeps.plan import Plan
from numeric.sweeps.solving import REMARKS, Batch, rule_names, solve, unsolved
from numeric.sweeps.table import summary
from numeric.tables.frames import Columns, flat


def unfinished(plan: Plan, target: Path) -> Path:
    """Where the rows gather until the last one is in."""
    digest = hashlib.sha256(repr((__version__, vars(plan.model) | {"file": ""}, plan.search, plan.shape)).encode())
    for axis in plan.axes:
        for name, values in axis.items():
            digest.update(name.encode() + values.tobytes())
    return target.parent / f"{target.stem[:60]}.{digest.hexdigest()[:10]}.unfinished.csv"


def write_sweep(plan: Plan, target: Path, scheduler: str | None, progress: Callable[[int, int], None]) -> None:
    """Solve the points that an earlier try has not, and then put the whole table at `target`."""
    with replacing(target) as scratch:
        path = unfinished(plan, target)
        path.touch()
        try:
            with path.open("r+b") as file:
                done = _keep_whole_rows(file, plan)
                with closing(plan.run(_as_csv, done, scheduler)) as answers:
                    for text in answers:
                        file.write(text)
                        file.flush()
                        done += text.count(b"\n")
                        progress(done, plan.size)
        finally:
            if path.stat().st_size <= len(_header(plan)):
                path.unlink()
        shutil.move(path, scratch)


def column_names(plan: Plan) -> list[str]:
    """The header. It ends in `reason` and `warning`."""
    return list(flat(_blank(plan)))


def read_rows(plan: Plan, path: Path) -> Iterator[dict[str, Any]]:
    """Each row as `--json` gives it: a list for a source key, the policy by state, and None for what is not finite."""
    keys = {
        key: column.shape[1:] for key, column in _blank(plan).items() if not key.startswith(("policy", "measures."))
    }
    policy = rule_names(plan.model) if plan.search else {}
    for row in read_cells(path):
        entry: dict[str, Any] = {name: _number(row[name]) for name in plan.names}
        for key, shape in keys.items():
            if shape:
                entry[key] = [_number(row[f"{key}.{index}"]) for index in range(*shape)]
            else:
                entry[key] = (row[key] or None) if key in REMARKS else _number(row[key])
        entry["measures"] = {name: _number(row[f"measures.{name}"]) for name in plan.model.measures}
        if policy:
            rules = {state: [_rule(row[name]) for name in names] for state, names in policy.items()}
            entry["policy"] = None if row["reason"] else rules
        yield entry


def read_cells(path: Path) -> Iterator[dict[str, str]]:
    """Each row as text, by column."""
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def read_columns(plan: Plan, path: Path, names: list[str]) -> dict[str, np.ndarray]:
    """These columns, shaped like the grid, with NaN where a cell holds no number."""
    cells = (value(row[name]) for row in read_cells(path) for name in names)
    table = np.fromiter((cell if isinstance(cell, float) else math.nan for cell in cells), float)
    return {name: table[index :: len(names)].reshape(plan.shape) for index, name in enumerate(names)}


def summaries(plan: Plan, path: Path) -> list[str]:
    """A line about the points that were not solved, and one about those with a warning, if there are any."""
    counts, first = Counter[str](), dict[str, str]()
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.reader(line for line in islice(file, 1, None) if not line.endswith(",,\n")):
            for key, remark in zip(REMARKS, row[-2:], strict=True):
                if remark:
                    counts[key] += 1
                    first.setdefault(key, remark)
    return [summary(key, count, plan.size, first[key]) for key, count in counts.items()]


def value(cell: str) -> float | str:
    """A result's cell as a number, which is NaN if it is empty. Bands stay text."""
    return cell if cell.startswith("[") else float(cell or "nan")


def rule(cell: str) -> Rule | None:
    """A cell of the policy as a threshold or bands, or None if it is empty."""
    return json.loads(cell.replace("inf", "Infinity")) if cell else None


def _blank(plan: Plan) -> Columns:
    return unsolved(Batch(plan.model, {name: np.zeros(0) for name in plan.names}, plan.search))


def _header(plan: Plan) -> bytes:
    return csv_text([column_names(plan)]).encode()


def _keep_whole_rows(file: BinaryIO, plan: Plan) -> int:
    """Cut the file after its last whole row, which a kill may have left torn, and count the rows."""
    header, rows = _header(plan), 0
    end, intact = len(header), file.readline() == header
    for line in file if intact else ():
        if rows == plan.size or not line.endswith(b"\n") or b"\0" in line:
            break
        end, rows = end + len(line), rows + 1
    file.seek(0)
    file.write(header)
    file.seek(end)
    file.truncate()
    return rows


def _as_csv(batch: Batch) -> bytes:
    """Runs in the workers, since printing the numbers takes longer than finding them."""
    columns = flat(solve(batch)).values()
    return "".join(",".join(row) + "\n" for row in zip(*map(_cells, columns), strict=True)).encode()


def _cells(column: np.ndarray) -> list[str]:
    """Numbers with every digit, nothing for NaN, and text on one line."""
    if column.dtype == object:
        return [_text(value) if value != "" and value == value else "" for value in column]
    distinct, where = np.unique(column, return_inverse=True)  # inputs and levels repeat
    texts = np.array(list(map(repr, distinct.tolist())), object)
    texts[np.isnan(distinct)] = ""
    return texts[where].tolist()


def _text(value: object) -> str:
    return csv_text([[" ".join(value.split()) if isinstance(value, str) else value]]).removesuffix("\n")


def _number(text: str) -> float | None:
    return number if text and math.isfinite(number := float(text)) else None


def _rule(text: str) -> Any:
    return json.loads(text.replace("-inf", "null").replace("inf", "null")) if text else None
