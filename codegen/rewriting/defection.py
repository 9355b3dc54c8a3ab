"""A formula for B in the form that generated code runs: the audit's rewrite of it, if it loses digits as written.

A program serves every value of the parameters, and runs in mpmath too. So the search takes no series or branch, its
samples span the parameters' scales, and the proof assumes nothing about them.
"""

import numpy as np

from codegen.rewriting.algebra.trees import ZERO, call, replaced
from codegen.rewriting.errors.arithmetic import Flags, Floats, in_float64
from codegen.rewriting.errors.reference import ACCURATE, Samples
from codegen.rewriting.errors.sampling import Sampler
from codegen.toolchain.cache import cached_text
from derive.formula.syntax import VARIABLES, names, parse
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text
from derive.support.waiting import waiting

_DEPTHS = (1e-12, 1e4)
_SMALLEST, _LARGEST = 1e-12, 1e3  # the sizes of a parameter
# B is a share, so its absolute error counts. Errors are measured against this, which leaves those below 1e-12 alone.
_SCALE = 256.0
_SAMPLES = 480
_ROUNDS, _SECONDS = 3, 10


def in_backlog(formula: str) -> Node:
    """The formula's tree, with x written as −backlog."""
    return replaced(parse(formula), {Node("name", text="x"): call("negative", Node("name", text="backlog"))})


def stable_defection(formula: str) -> str:
    """A form of B that is proved equal to this one and loses fewer digits, or else this one."""
    return cached_text("defection.txt", formula, lambda: _searched(formula)) if loses_digits(formula) else formula


def loses_digits(formula: str) -> bool:
    """Whether samples show B to be off by 1e-12 or more in float64, as it is written. It needs no SymPy."""

    def produce() -> str:
        tree = in_backlog(formula)
        judge = _Shares(tree, 0)
        judge.searched = [name for name in judge.ranges if name in VARIABLES]  # every new formula waits for this
        return "yes" if _fails(tree, judge.survey(tree, _SAMPLES)).any() else "no"

    return cached_text("loses_digits.txt", formula, produce) == "yes"


def _fails(form: Node, samples: Samples) -> Flags:
    return samples.excess(in_float64(form, samples.points)[form]) > ACCURATE


def _searched(formula: str) -> str:
    from codegen.rewriting.certificate import Prover
    from codegen.rewriting.search import best_form

    tree = in_backlog(formula)
    judge = _Shares(tree, 0)
    samples = judge.survey(tree, _SAMPLES)
    with waiting("looking for a form of B that loses fewer digits"):
        form = best_form(_Shares(tree, 1), plain=True, rounds=_ROUNDS, seconds=_SECONDS)
    before, after = _fails(tree, samples), _fails(form, samples)
    if not 4 * (after & ~before).sum() < (before & ~after).sum():
        return formula
    # A proof allows the form to lack a value at isolated points. In float64 it must have one there, as a limit.
    points = judge.survey(form, 4 * _SAMPLES).points
    is_lost = np.isnan(in_float64(form, points)[form]) & np.isfinite(in_float64(tree, points)[tree])
    deeper = {name: own * (1 + 1e-9 * (name in VARIABLES)) for name, own in points.items()}
    is_lost &= np.isfinite(in_float64(tree, deeper)[tree])  # or the formula is no B for these parameters
    depths = [call(">", Node("name", text=name), ZERO) for name in judge.ranges if name in VARIABLES]
    return (
        formula
        if is_lost.any() or Prover(whole_powers=False).attempt(tree, form, tuple(depths)) is None
        else tree_text(form)
    )


class _Shares(Sampler):
    """Points at which B is a share, with parameters of any ordinary size and mostly positive."""

    def __init__(self, tree: Node, seed: int) -> None:
        ranges = {name: _DEPTHS if name in VARIABLES else (-_LARGEST, _LARGEST) for name in sorted(names(tree))}
        super().__init__(tree, ranges, seed, _SCALE, values=(0, 1))

    def across_scales(self, low: float, high: float, count: int, tiny: Flags | bool = False) -> Floats:
        if low > 0:
            return super().across_scales(low, high, count)
        sizes = np.where(
            self.random.random(count) < 0.6,
            super().across_scales(0.1, 10, count),
            super().across_scales(_SMALLEST, _LARGEST, count),
        )
        return np.asarray(sizes * self.random.choice([1, -1, 0], count, p=[0.8, 0.18, 0.02]))
