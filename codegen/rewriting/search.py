"""The search for the cheapest accurate form of a formula.

It keeps every form that it has met, with its error at each sample. In turn it combines them into the best piecewise,
rewrites the most promising ones where that piecewise still fails, and looks for new points at which it fails.
Its limits are counts, so that its answer does not depend on the speed of the machine, unless it runs out of time.
"""

import time
from collections.abc import Callable, Iterable
from itertools import islice, takewhile

import numpy as np

from codegen.rewriting.algebra.terms import as_terms, collected, is_arithmetic
from codegen.rewriting.algebra.trees import call, cost, is_plain, subtrees
from codegen.rewriting.branching import Branching
from codegen.rewriting.errors.arithmetic import Flags, Floats
from codegen.rewriting.errors.losses import ALL_BITS
from codegen.rewriting.errors.reference import ACCURATE, Samples
from codegen.rewriting.errors.sampling import Sampler
from codegen.rewriting.moves import Moves, shortened
from codegen.rewriting.series.polynomials import written_out
from derive.formula.syntax import names
from derive.formula.tree import CONDITIONS, Node

# In the units of ACCURATE. The search aims well below what it is judged by, as it sees only samples.
_AIM = 8
_HARMLESS = 4

_SAMPLES = 700
_FRESH_SAMPLES = 6000
_NEW_FAILURES = 48
_ROUNDS = 40
_BREVITY = (0.12, 0.06, 0.06, 0.5)  # for each step of a round. The last keeps the search near the formula.
_ROUNDS_FOR_SHORTNESS = 2
_WORK_IN_A_ROUND = 60_000
SECONDS = 25  # of processor time
_SHORTENINGS, _MOST_SHORTER = 5, 150
_FORMS_KEPT = 500
_MOST_COST = 400
_MOST_QUANTITIES = 36


class _Pool:
    """Forms, with their errors and their losses at the samples."""

    def __init__(self, sampler: Sampler, samples: Samples, plain: bool, deadline: float) -> None:
        self.sampler, self.plain, self.deadline = sampler, plain, deadline
        self.moves = Moves(samples, sampler.ranges, not plain)
        self.excess: dict[Node, Floats] = {}
        self.losses: dict[Node, Floats] = {}
        self.seen: set[Node] = set()
        self.work = 0.0  # the cost of all the forms that have been tried
        self.rewritten: set[tuple[Node, tuple[tuple[Node, bool], ...]]] = set()
        self._by_values: dict[bytes, Node] = {}
        self._combined: Node | None = None
        self._penalties = _strict_penalties

    @property
    def has_time(self) -> bool:
        return time.thread_time() < self.deadline

    def error(self, form: Node) -> Floats:
        """The form's error at each sample, in units of ε × max(1, condition)."""
        return self.moves.samples.excess(self.moves.value(form))

    def add(self, forms: Iterable[Node]) -> None:
        """Of forms that give the same values and lose the same bits, only the cheapest stays."""
        for form in forms:
            if form in self.seen or cost(form) > _MOST_COST + cost(self.sampler.tree):
                continue
            self.seen.add(form)
            self.work += cost(form)
            excess, losses = self.error(form), self.moves.total(form)
            rival = self._by_values.get(key := excess.tobytes() + np.round(losses.sum(), -1).tobytes())
            if rival is None or cost(form) < cost(rival):
                if rival is not None:
                    del self.excess[rival], self.losses[rival]
                self._by_values[key], self.excess[form], self._combined = form, excess, None
                self.losses[form] = np.broadcast_to(losses, excess.shape)

    def combined(self) -> Node:
        """The best piecewise of the forms."""
        if self._combined:
            return self._combined
        forms, penalties = list(self.excess), self._penalties(np.array(list(self.excess.values())))
        leaders = [forms[place] for place in np.argsort(penalties.sum(axis=1) + list(map(cost, forms)))[:4]]
        quantities = {
            own: self.moves.value(own)
            for own in (() if self.plain else _quantities([self.sampler.tree, *leaders], self.sampler))
        }
        self._combined = Branching(forms, penalties, quantities).best(np.arange(penalties.shape[1])).form
        return self._combined

    def shortest(self) -> Node:
        """The best piecewise, once the forms in it have been made shorter wherever that does no harm."""
        for _ in range(_SHORTENINGS):
            best = self.combined()
            self.add(
                new
                for own in self.parts(best)
                for new in islice(shortened(own), _MOST_SHORTER)
                if cost(new) < cost(own)
            )
            if self.combined() == best:
                break
        return self.combined()

    def give_up(self) -> None:
        """No longer pay for a branch that mends only a few samples, since it would fail between them."""
        self._penalties, self._combined = _lenient_penalties, None

    def improve(self, rows: Flags | None, brevity: float) -> None:
        """Rewrite the form that is most nearly right at these rows, or at all. A unit of cost is `brevity` bits."""
        forms = list(self.excess)
        bits, losses = _bits(np.array(list(self.excess.values()))), np.array(list(self.losses.values()))
        faults = (bits + losses / 2).mean(axis=1)
        if rows is not None:
            faults = (faults + (bits[:, rows] + losses[:, rows]).mean(axis=1)) / 2
        order = np.argsort(faults + brevity * np.array(list(map(cost, forms))), kind="stable")
        self.rewrite_first((forms[place] for place in order), rows)

    def rewrite_first(self, forms: Iterable[Node], rows: Flags | None) -> None:
        """Take a step from the first of the forms that has faults not yet worked on, at these rows if it can."""
        for form in forms:
            poor = self.error(form) > _HARMLESS
            if (own := poor if rows is None else poor & rows).any() or (own := poor).any():
                own = self.alike(form, own, 0)
                if (key := (form, tuple(sorted(self.moves.suspects(form, own))))) not in self.rewritten:
                    self.rewritten.add(key)
                    self.add(takewhile(lambda _: self.has_time, self.moves.steps(form, own)))
                    return

    def parts(self, best: Node) -> list[Node]:
        """The forms that a piecewise is made of, the cheapest first."""
        return sorted((own for own in dict.fromkeys(subtrees(best)) if own in self.excess), key=cost)

    def alike(self, form: Node, rows: Flags, turn: int) -> Flags:
        """Those of the rows at which one operation of the form loses most. Each turn takes another operation."""
        worst, culprit = np.zeros(len(rows)), np.zeros(len(rows), int)
        for place, (node, running) in enumerate(self.moves.running(form, rows), 1):
            bits, outside = self.moves.own(node)
            own = running * np.maximum(bits, outside * (ALL_BITS / 2))
            worst, culprit = np.maximum(worst, own), np.where(own > worst, 2 * place + outside, culprit)
        kinds, counts = np.unique(culprit[rows], return_counts=True)
        return np.asarray(rows & (culprit == kinds[np.argsort(-counts, kind="stable")[turn % len(kinds)]]))

    def renewed(self, samples: Samples) -> "_Pool":
        """A pool at these samples, with the forms that are best overall or at some sample."""
        forms, bits = list(self.excess), _bits(np.array(list(self.excess.values())))
        overall = (bits + np.array(list(self.losses.values())) / 4).mean(axis=1) + np.array(list(map(cost, forms))) / 8
        experts = [(bits + overall[:, None] * weight).argmin(axis=0) for weight in (0.05, 0.5)]
        experts.append((bits + np.array(list(map(cost, forms)))[:, None] / 8).argmin(axis=0))
        kept = dict.fromkeys([*np.concatenate(experts), *np.argsort(overall, kind="stable")[:_FORMS_KEPT]])
        pool = _Pool(self.sampler, samples, self.plain, self.deadline)
        pool.work = self.work
        pool.rewritten = self.rewritten if samples is self.moves.samples else set()
        pool.add([self.sampler.tree, *(forms[place] for place in kept)])
        return pool


def best_form(
    sampler: Sampler,
    plain: bool = False,
    rounds: int = _ROUNDS,
    seconds: float = SECONDS,
    progress: Callable[[int, int], None] | None = None,
) -> Node:
    """The cheapest accurate form that is found of the sampler's formula, or else the most nearly accurate.

    It is not yet proved, and may hold `series` nodes and branches unless it must be `plain`.
    """
    with np.errstate(all="ignore"):
        pool = _Pool(sampler, sampler.survey(sampler.tree, _SAMPLES), plain, time.thread_time() + seconds)
        pool.add([sampler.tree, collected(sampler.tree)])
        spare = _ROUNDS_FOR_SHORTNESS
        for done in range(rounds):
            failing = pool.error(best := pool.combined()) > _AIM
            if not failing.any() and spare and best != sampler.tree:
                spare -= 1
            elif not failing.any() or done % 8 == 7:
                failing = pool.error(best := pool.shortest()) > _AIM
                fresh = sampler.survey(written_out(best), _FRESH_SAMPLES)
                excess = fresh.excess(Moves(fresh, sampler.ranges, not plain).value(best))
                if not (failing.any() or (excess > _AIM).any()):
                    return best
                poor = np.flatnonzero(excess > _HARMLESS)
                poor = poor[np.argsort(-excess[poor], kind="stable")]
                pool = pool.renewed(pool.moves.samples.joined(fresh.at(poor[:: len(poor) // _NEW_FAILURES + 1])))
                if not (failing := pool.error(best := pool.combined()) > _AIM).any():
                    continue
            for step, brevity in enumerate(_BREVITY):
                pool.improve(pool.alike(best, failing, done) if failing.any() and step else None, brevity)
            for _ in range(2):
                pool.rewrite_first(pool.parts(best), pool.alike(best, failing, done) if failing.any() else None)
            if len(pool.excess) > 3 * _FORMS_KEPT:
                pool = pool.renewed(pool.moves.samples)
            if progress:
                progress(done + 1, rounds)
            if pool.work > rounds * _WORK_IN_A_ROUND or not pool.has_time:
                break
        if pool.error(pool.shortest()).max() > ACCURATE:
            pool.give_up()
        return pool.shortest()


def _bits(excess: Floats) -> Floats:
    return np.asarray(np.log2(np.clip(excess / _HARMLESS, 1, 2.0**ALL_BITS)))


def _strict_penalties(excess: Floats) -> Floats:
    """In units of cost: one failure outweighs a branch with a series, and a slight error counts a little."""
    return np.asarray(np.where(excess > _AIM, 150 + 4 * _bits(excess), 3 * _bits(excess)), np.float32)


def _lenient_penalties(excess: Floats) -> Floats:
    return np.asarray(_bits(excess) * 600 / excess.shape[1], np.float32)


def _quantities(forms: list[Node], sampler: Sampler) -> list[Node]:
    """What a branch may test: variables, the arguments of calls, sums and their sizes, and the sizes of all these."""
    varied = {name for name, (low, high) in sampler.ranges.items() if low < high}
    found = [Node("name", text=name) for name in sorted(varied)]
    for node in (own for form in forms for own in subtrees(form)):
        if node.kind == "+":
            terms = [term._replace(coefficient=abs(term.coefficient)).tree() for term in as_terms(node) if term.powers]
            found += [node, call("+", *(call("abs", own) for own in terms))][: len(terms) if terms[1:] else 1]
        elif not is_arithmetic(node) and node.kind not in (*CONDITIONS, "tuple", "piecewise"):
            found += node.arguments
    plain = (own for own in dict.fromkeys(found) if is_plain(own))
    kept = sorted((own for own in plain if names(own) & varied), key=cost)[: _MOST_QUANTITIES // 2]
    return [form for own in kept for form in (own, call("abs", own))]
