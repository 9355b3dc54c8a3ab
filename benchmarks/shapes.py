"""How many results lie outside their stated error, over families of B, against a reference that shares no code.

Usage: python benchmarks/shapes.py [FAMILY or KIND ...] [--cases N] [--backend B] [--derivatives | --literals]

A formula's cases are the rows of one batch. The references are kept in the system's folder for temporary files.
"""

import argparse
import hashlib
import json
import math
import re
import sys
import tempfile
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shape_reference as reference
from flint import arb, ctx
from shape_families import KINDS, Family
from shape_reference import Firm

import hedgepoint as hp

# x stops where B is 0.6, 1/3 and 0.73, and the state switches ever faster.
FIRMS = (Firm(0.6, 0.05, 0.05), Firm(1.0, 0.3, 0.2), Firm(0.4, 2.0, 1.0))
PROMISED, LEAST_STATED = 1e-10, 1e-15  # above the first the product warns, and `run` states no less than the second
USELESS = 1e-6  # a stated error that is true only because it says so little
SLOPE_TOLERANCE = 1e-7  # of the profit over the input
COLUMNS = ("cases", "results", "outside", "flagged", "useless", "refused", "failed")
CACHE = Path(tempfile.gettempdir(), "hedgepoint-shapes")


class Case(NamedTuple):
    family: Family
    firm: Firm
    parameters: dict[str, float]

    def table(self) -> tuple[list[float], list[float]]:
        count = round(self.parameters["rows"])
        rows, shares = np.random.default_rng(count).exponential(size=(2, count)).cumsum(axis=1)
        return [0, *(rows / rows[-1] * self.parameters["s"]).tolist()], [0, *(0.95 * shares / shares[-1]).tolist()]

    def model(self) -> hp.Model:
        if self.family.law:
            from scipy import stats

            defection = hp.Formula(getattr(stats, self.family.law)(**self.parameters))
        elif self.family.formula:
            defection = hp.Formula(self.family.formula, self.parameters)
        else:
            defection = hp.Table(*self.table(), "pchip")
        firm = self.firm
        demand = hp.Demand(firm.high, firm.low, firm.high_to_low, firm.low_to_high)
        plant, policy = hp.Source("plant", firm.capacity, firm.unit_profit), hp.Policy(*[[firm.threshold]] * 2)
        return hp.Model(demand, [plant], defection, firm.holding_cost, policy=policy)

    def truth(self, by: str = "") -> dict[str, float]:
        """The result keys, or with `by` their derivatives with respect to that parameter or the capacity."""
        key = Path(reference.__file__).read_bytes() + repr((self, by)).encode()
        file = CACHE / f"{hashlib.sha256(key).hexdigest()[:24]}.json"
        if not file.exists():
            with ctx.workprec(reference.BITS):
                values = {"capacity": self.firm.capacity} | self.parameters
                if by:
                    step = arb(values[by]) * 2.0**-30
                    more, less = (self._solved(values | {by: (values[by] + own).mid()}) for own in (step, -step))
                    found = {"profit": (more["profit"] - less["profit"]) / (2 * step)}
                else:
                    found = self._solved(values)
            CACHE.mkdir(exist_ok=True)
            file.write_text(json.dumps({name: float(value) for name, value in found.items()}))
        return json.loads(file.read_text())

    def _solved(self, values: dict[str, float]) -> dict[str, arb]:
        firm, family = self.firm._replace(capacity=values["capacity"]), self.family
        if not family.formula:
            return reference.steady_state(firm, reference.cubic_curve(*self.table()), map(arb, self.table()[0]))
        curve = reference.formula_curve(family.formula, values, firm.capacity)
        return reference.steady_state(firm, curve, reference.marks_of(family.marks, family.period, values))


def cases(name: str, family: Family, count: int) -> Iterator[Case]:
    """Any case that is always tried, both ends of the ranges, and then seeded draws. The firms take turns."""
    random = np.random.default_rng(zlib.crc32(name.encode()))
    for place in range(count):
        values: dict[str, float] = {}
        for key, span in family.ranges.items():
            if isinstance(span, str):
                values[key] = float(reference.python(span, values)())
            else:
                share = {1: 0, 2: 1}.get(place, random.random())
                values[key] = float(f"{span[0] * (span[1] / span[0]) ** share:.4g}")
        used = re.findall(r"\w+", family.formula) or values
        values = dict(family.first) if family.first and not place else {k: v for k, v in values.items() if k in used}
        yield Case(family, FIRMS[place % len(FIRMS)], values)


def with_literals(case: Case) -> hp.Model:
    """The case's model, with the values of B's parameters typed into its formula."""
    text = re.sub(
        r"\w+",
        lambda own: f"({case.parameters.get(own[0])})" if own[0] in case.parameters else own[0],
        case.family.formula,
    )
    return case.model() if case.family.law or not text else replace(case.model(), defection=hp.Formula(text))


def evaluated(chosen: list[Case], backend: str | None, literals: bool) -> list[tuple[dict[str, float], float, str]]:
    """For each case: the results, their stated relative error, and the reason if there are none."""
    if literals or not chosen[0].family.formula:
        singles = [hp.compile(with_literals(case), backend)() for case in chosen]
        return [(dict(own), own.error_estimate, own.reason) for own in singles]
    firms = Firm(*np.array([case.firm for case in chosen]).T)
    batch = hp.compile(chosen[0].model(), backend)(
        parameters={name: [case.parameters[name] for case in chosen] for name in chosen[0].parameters},
        capacity=firms.capacity[:, None],
        high_to_low=firms.high_to_low,
        low_to_high=firms.low_to_high,
    )
    rows = range(len(chosen))
    return [
        ({key: own[row] for key, own in batch.items()}, batch.error_estimate[row], batch.reason[row]) for row in rows
    ]


def judged(chosen: list[Case], backend: str | None, literals: bool) -> Counter[str]:
    counts = Counter(cases=len(chosen))
    for case, (results, stated, reason) in zip(chosen, evaluated(chosen, backend, literals), strict=True):
        if reason:
            counts["refused"] += 1
            tell(case, f"refused: {reason}")
            continue
        errors = {key: relative(results[key], truth) for key, truth in case.truth().items()}
        outside = {key: f"{error:.0e}" for key, error in errors.items() if not error <= max(stated, LEAST_STATED)}
        counts.update(results=len(errors), outside=len(outside), flagged=int(not stated <= PROMISED))
        counts.update(useless=int(not stated <= USELESS))
        if outside or not stated <= PROMISED:
            tell(
                case,
                f"stated {stated:.0e}, " + (f"OUTSIDE {outside}" if outside else f"true {max(errors.values()):.0e}"),
            )
    return counts


def judged_slopes(chosen: list[Case], backend: str | None) -> Counter[str]:
    """The profit's derivatives by B's parameters and by the capacity. One that is NaN counts as refused."""
    counts = Counter(cases=len(chosen))
    for case in chosen:
        slopes = hp.compile(case.model(), backend).jacobian("profit")["profit"]
        inputs = case.parameters | {"capacity": case.firm.capacity}
        for name, slope in (slopes.get("parameters", {}) | {"capacity": slopes["capacity"][0]}).items():
            truth = case.truth(name)["profit"]
            allowed = SLOPE_TOLERANCE * (abs(truth) + abs(case.truth()["profit"] / inputs[name]))
            verdict = "refused" if math.isnan(slope) else "outside" if abs(slope - truth) > allowed else ""
            counts.update(["results", verdict])
            if verdict:
                tell(case, f"d profit/d {name} is {slope:.9g}, and not {truth:.9g}")
    return counts


def relative(value: float, truth: float) -> float:
    return 0.0 if value == truth else abs(value - truth) / abs(truth) if 0 < abs(truth) < math.inf else math.inf


def tell(case: Case, finding: str) -> None:
    print(f"    {case.parameters}, firm {FIRMS.index(case.firm)}: {finding}", file=sys.stderr, flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="families or kinds (default: all)")
    parser.add_argument("--cases", type=int, default=12, help="of each family (%(default)s)")
    parser.add_argument("--backend", choices=("c", "numpy", "mpmath"))
    parser.add_argument("--derivatives", action="store_true", help="judge the profit's derivatives instead")
    parser.add_argument("--literals", action="store_true", help="type each case's numbers into its formula")
    arguments = parser.parse_args()
    if unknown := set(arguments.names).difference(KINDS, *KINDS.values()):
        parser.error(f"there is no family or kind {unknown.pop()!r}")
    warnings.simplefilter("ignore", hp.HedgepointWarning)
    judge = judged_slopes if arguments.derivatives else partial(judged, literals=arguments.literals)
    totals: dict[str, Counter[str]] = {}
    for kind, families in KINDS.items():
        for name, family in families.items():
            if arguments.names and not {kind, name} & set(arguments.names):
                continue
            start, chosen = time.process_time(), list(cases(name, family, arguments.cases))
            print(name, file=sys.stderr, flush=True)
            try:
                counts = judge(chosen, arguments.backend)
            except Exception as error:
                counts = Counter(["cases", "refused" if isinstance(error, hp.InputError) else "failed"] * len(chosen))
                print(f"    {type(error).__name__}: {error}", file=sys.stderr)
            for row in (kind, "all"):
                totals.setdefault(row, Counter()).update(counts, families=1, seconds=round(time.process_time() - start))
    totals["all"] = whole = totals.pop("all")
    print(f"{'':26}" + "".join(f"{column:>9}" for column in ("families", *COLUMNS, "seconds")))
    for kind, counts in totals.items():
        print(f"{kind:26}" + "".join(f"{counts[column]:9}" for column in ("families", *COLUMNS, "seconds")))
    return int(any(whole[column] for column in ("outside", "useless", "refused", "failed")))


if __name__ == "__main__":
    sys.exit(main())
