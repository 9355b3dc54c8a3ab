"""The worst errors of formulas before and after the audit's rewrite, in units of ε × max(1, condition).

The judge is tests/support/rewrite_judge.py, which shares no code with the audit. The status is 1 if fewer than 25 of
Hamming's 28 formulas (or four in five of another file's) are within 16, if any got worse, or if the median audit takes
more than 10 s.
"""

import argparse
import json
import math
import statistics
import sys
import time
import tomllib
from fractions import Fraction
from pathlib import Path

import hedgepoint as hp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from paths import CASES
from rewrite_judge import error, worst

POINTS, SEED, LIMIT, SECONDS = 3000, 0, 16, 10
HEADER = [
    "| | Expression | Worst before | Worst after | Proved | Length | Seconds |",
    "|--:|---|--:|--:|---|--:|--:|",
]


def judged(text: str, form: str, ranges: dict) -> tuple[float, float, dict]:
    """The worst error before, the worst after, and the point of the second. Each is tried at the other's worst too."""
    before, there = worst(text, text, ranges, POINTS, SEED)
    if form == text:
        return before, before, there
    after, where = worst(text, form, ranges, POINTS, SEED)
    if (found := error(text, form, there)) > after:
        after, where = found, there
    return max(before, error(text, text, where)), after, where


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a TOML file of cases, such as textbook_formulas.toml")
    parser.add_argument("--only", metavar="N,M", help="the cases to run, counted from 1")
    parser.add_argument("--forms", action="store_true", help="also print each form and its worst point")
    parser.add_argument("--out", metavar="FILE", type=Path, help="write the table and its summary here too")
    arguments = parser.parse_args()
    if arguments.file:
        cases, share = tomllib.loads(arguments.file.read_text(encoding="utf-8"))["case"], Fraction(4, 5)
    else:
        cases, share = json.loads((CASES / "expressions" / "cancellations.json").read_text()), Fraction(25, 28)
    numbered = {str(number): case for number, case in enumerate(cases, 1)}
    chosen = arguments.only.split(",") if arguments.only else list(numbered)
    if not set(chosen) <= numbered.keys():
        parser.error(f"--only takes numbers from 1 to {len(cases)}, separated by commas")

    rows, forms, times, within, worse = [], [], [], 0, 0
    for number in chosen:
        text = numbered[number]["expression"]
        ranges = {name: tuple(ends) for name, ends in numbered[number]["ranges"].items()}
        start = time.perf_counter()
        stable = hp.audit_expression(text, ranges).stable
        times.append(time.perf_counter() - start)
        form = stable.expression if stable else text
        before, after, where = judged(text, form, ranges)
        within += after <= LIMIT
        worse += after > before
        proved = ("yes" if stable.proved else "no") if stable else "–"
        length = len(form) if stable else "–"
        rows.append(f"| {number} | `{text}` | {before:.3g} | {after:.3g} | {proved} | {length} | {times[-1]:.1f} |")
        forms.append(f"{number}. `{form}`{'' if stable else ' (no rewrite)'}: {after:.3g} at {where}")
        print(rows[-1], *forms[-1:] * arguments.forms, sep="\n", file=sys.stderr, flush=True)

    median = statistics.median(times)
    summary = f"{within} of {len(rows)} are within {LIMIT}, and {worse} got worse. Median {median:.1f} s."
    report = "\n".join([*HEADER, *rows, "", summary])
    print(report)
    if arguments.forms:
        print("", *forms, sep="\n")
    if arguments.out:
        arguments.out.write_text(report + "\n", encoding="utf-8")
    return int(within < math.ceil(share * len(rows)) or worse > 0 or median > SECONDS)


if __name__ == "__main__":
    sys.exit(main())
