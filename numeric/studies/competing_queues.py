"""Appendix A: the defection that each of two servers sees, when customers choose between their queues.

The generator is built from the rule itself, on the states that take at most so many arrivals to reach. The unknowns are
the probabilities divided by load^arrivals, which keeps them near 1 however unlikely a state is, and elimination without
row exchanges then finds each of them to full relative accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Literal

import numpy as np

from derive.support.errors import Fault, InputError
from derive.support.markdown import markdown_table
from numeric.model import Table, as_typed

RULES = ("length", "wait")
LONGEST = 30
MAX_LONGEST = 500
MAX_STATES = 600_000
SETTLED = 1e-11


@dataclass(frozen=True, eq=False)
class Queues:
    """The share of arrivals that go elsewhere, by a server's own queue length from 0: for server 1, then server 2."""

    defection: np.ndarray
    other_defection: np.ndarray
    states: int

    @property
    def table(self) -> Table:
        """Server 1's defection, as a model's B."""
        return Table(tuple(map(float, range(len(self.defection)))), tuple(self.defection.tolist()), "step")

    def _repr_markdown_(self) -> str:
        pairs = enumerate(zip(self.defection, self.other_defection, strict=True))
        rows = [(str(length), f"{first:.6g}", f"{second:.6g}") for length, (first, second) in pairs]
        return markdown_table(["queue length", "server 1", "server 2"], rows)


def queue(
    arrival: float, rates: Sequence[float], rule: Literal["length", "wait"] = "length", longest: int = LONGEST
) -> Queues:
    """Derive B from two competing exponential servers, whose customers join the better queue.

    Args:
        arrival: The customers' arrival rate.
        rates: The service rates of server 1 and server 2.
        rule: "length" if customers join the shorter queue, and "wait" if they join the shorter expected wait.
        longest: The longest queue to report.

    Returns:
        `Queues`. Its `defection` is the share of arrivals that server 1 loses, by its own queue length from 0, and
        `other_defection` is server 2's. `table` is the first as a model's B.

    Raises:
        InputError: If an argument is bad, or the servers cannot keep up.

    Example:
        >>> import hedgepoint as hp
        >>> print(hp.queue(1.5, (0.8, 1.2), longest=3).defection.round(4))
        [0.2803 0.59   0.6737 0.6934]
    """
    _check(arrival, rates, rule, longest)
    # Server 1 is chosen while n_1·ratio < n_2, in the decimals that were typed.
    ratio = Fraction(as_typed(rates[1])) / Fraction(as_typed(rates[0])) if rule == "wait" else Fraction(1)
    needed = max(_arrivals(longest, ratio), _arrivals(longest, 1 / ratio))
    margin, previous = 8 * math.ceil(max(ratio, 1 / ratio)), None
    while True:
        defection, states = _solve(arrival, rates, ratio, needed + margin, longest)
        if previous is not None and (abs(defection - previous) <= SETTLED * defection).all():
            # B levels off, and noise in its last digits would pass for a B that is not monotone.
            first, second = (np.array([float(f"{share:.12g}") for share in shares]) for shares in defection)
            return Queues(first, second, states)
        margin, previous = 2 * margin, defection


def _arrivals(length: int, ratio: Fraction) -> int:
    """The fewest arrivals that can make one queue this long: the other must first be long enough to be passed over."""
    return length + math.ceil((length - 1) * ratio) if length else 0


def _solve(arrival: float, rates: Sequence[float], ratio: Fraction, depth: int, longest: int) -> tuple[np.ndarray, int]:
    """Both defection functions of the chain truncated at `depth` arrivals from empty, and the number of states."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    sizes = [math.floor((depth + r) / (1 + r)) + 1 for r in (ratio, 1 / ratio)]
    if sizes[0] * sizes[1] > MAX_STATES:
        fix = "Ask for shorter queues, or use rates that are nearer to each other."
        raise InputError(Fault("longest", f"needs more than {MAX_STATES:,} states to settle", fix))
    first, second = np.indices(sizes)
    level = np.maximum(
        np.array([_arrivals(n, ratio) for n in range(sizes[0])])[first],
        np.array([_arrivals(n, 1 / ratio) for n in range(sizes[1])])[second],
    ).ravel()
    below, above = (np.array([end(n * ratio) for n in range(sizes[0])])[first] for end in (math.floor, math.ceil))
    to_first = ((second > below) * 1.0 + (second >= above)) / 2

    moves = [
        (sizes[1], arrival * to_first * (first < sizes[0] - 1)),
        (1, arrival * (1 - to_first) * (second < sizes[1] - 1)),
        (-sizes[1], rates[0] * (first > 0)),
        (-1, rates[1] * (second > 0)),
    ]
    load, index = arrival / (rates[0] + rates[1]), np.arange(level.size)
    entries = [(index, index, np.sum([rate.ravel() for _, rate in moves], axis=0))]
    for step, rate in moves:
        source = np.flatnonzero(rate)
        entries.append((source + step, source, -rate.ravel()[source] * load ** (level[source] - level[source + step])))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    balance = csc_array((values / (rates[0] + rates[1]), (rows, columns)))

    # The empty system's weight is fixed at 1, in place of its own balance.
    factors = splu(balance[1:, 1:], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    scaled = np.append(1.0, factors.solve(-balance[1:, [0]].toarray().ravel())).reshape(sizes)
    levels = level.reshape(sizes)
    defection = [
        _conditional_mean(scaled, levels, load, 1 - to_first, longest),
        _conditional_mean(scaled.T, levels.T, load, to_first.T, longest),
    ]
    return np.array(defection), level.size


def _conditional_mean(
    scaled: np.ndarray, level: np.ndarray, load: float, leaving: np.ndarray, longest: int
) -> np.ndarray:
    """The conditional mean of `leaving`, given each queue length up to `longest`."""
    rows = slice(longest + 1)
    weights = scaled[rows] * load ** (level[rows] - level[rows, :1])
    return (weights * leaving[rows]).sum(axis=1) / weights.sum(axis=1)


def _check(arrival: float, rates: Sequence[float], rule: str, longest: int) -> None:
    def is_rate(value: object) -> bool:
        return isinstance(value, Real) and 1e-50 <= float(value) <= 1e50

    faults, positive = [], "Give a positive number, between 1e-50 and 1e50."
    if not is_rate(arrival):
        faults.append(Fault("arrival", f"is {arrival!r}", positive))
    if np.shape(rates) != (2,):
        faults.append(Fault("rates", f"is {rates!r}", "Give the service rates of two servers."))
    else:
        faults += [Fault("rates", f"holds {rate!r}", positive) for rate in rates if not is_rate(rate)]
    if not faults and as_typed(arrival) >= as_typed(rates[0]) + as_typed(rates[1]):
        cause = f"is {arrival:g}, which the servers' {rates[0]:g} + {rates[1]:g} cannot keep up with"
        faults.append(Fault("arrival", f"{cause}, so the queues are unstable", "Keep it below the sum of the rates."))
    if rule not in RULES:
        faults.append(Fault("rule", f"is {rule!r}", f"Use {' or '.join(RULES)}."))
    if not (isinstance(longest, Integral) and 1 <= longest <= MAX_LONGEST):
        faults.append(Fault("longest", f"is {longest!r}", f"Give a whole number from 1 to {MAX_LONGEST}."))
    if faults:
        raise InputError(*faults)
