"""Seeded random programs, and rows for them.

Reals are compared and rounded only after an odd shift, so no result hangs on a rounding error.
"""

import random
from functools import cache

from sympy import Rational

from codegen.ir.adjoint import gradient
from codegen.ir.operations import ZERO, clipped, equal, exp, floor, larger, log, magnitude, masked, smaller, sqrt, where
from codegen.ir.program import Program

SIZES = {"i_count": 3, "j_count": 2}
INPUTS = {"a": None, "b": None, "u": "i", "v": "j", "w": "k"}
LENGTHS = {"i": 3, "j": 2, "k": 4}
# More than the widest vector holds, and no multiple of any.
ROWS = 11


def random_rows(seed):
    """For half of the seeds, the rows share `b` and `w`, as the program expects. For some, they share `u` too."""
    chance = random.Random(seed)

    def drawn(axis):
        return [drawn(None) for _ in range(LENGTHS[axis])] if axis else chance.uniform(-1.5, 1.5)

    shared = {name: drawn(INPUTS[name]) for name in ("", "bw", "u", "bwu")[seed % 4]}
    return [{name: drawn(axis) for name, axis in INPUTS.items()} | shared for _ in range(ROWS)]


@cache
def random_program(seed, differentiable=False):
    """If `differentiable`, its one output is `objective`, and the adjoint follows every path to that."""
    program = _Author(seed, differentiable).program
    program.prune()
    return program


@cache
def random_gradient(seed):
    """The differentiable program, with an output `by_NAME` for each input."""
    program = _Author(seed, differentiable=True).program
    for symbol, derivative in gradient(program, program.outputs["objective"], program.inputs).items():
        program.output(f"by_{symbol}", derivative, *program.axes[symbol])
    program.prune()
    return program


class _Author:
    def __init__(self, seed, differentiable):
        self.chance, self.differentiable = random.Random(seed), differentiable
        self.program = program = Program()
        i, j = program.axis("i"), program.axis("j")
        self.axes = [i, j, program.axis("k", i.size + 1)]
        named = {str(axis.index): [axis] for axis in self.axes}
        self.reals = [program.input(name, *named.get(axis, [])) for name, axis in INPUTS.items()]
        program.usually_shared = {own for own in self.reals if str(own) in "bw"}
        self.write(12, depth=0)

        totals = [program.sum("total", self.weighted(own), *program.axes_of(own)) for own in self.reals[-6:]]
        program.output("objective", sum(totals))
        if not differentiable:
            printable = [own for own in self.reals[len(INPUTS) :] if len(program.axes_of(own)) < 2]
            for number, own in enumerate(self.chance.sample(printable, min(3, len(printable)))):
                program.output(f"value_{number}", own)

    def write(self, count, depth):
        kinds = [self.let, self.let, self.reduce, self.reduce, self.scan, self.take, self.take, self.put, self.resize]
        for _ in range(count):
            if depth < 2 and self.chance.random() < 0.1:
                self.chance.choice([self.loop, self.counted_loop])(depth + 1)
            else:
                self.reals.append(self.chance.choice(kinds)())

    def weighted(self, value):
        """Unequal weights, so that a sum still shows an entry in the wrong place."""
        for axis in self.program.axes_of(value):
            value /= axis.index + 2
        return value

    def some_axes(self, least=0):
        return self.chance.sample(self.axes, self.chance.choice([n for n in (0, 1, 1, 2, 2, 3) if n >= least]))

    def variable(self, axes):
        """Within these axes, and more often a recent one, so that chains grow long."""
        fitting = [own for own in self.reals if set(self.program.axes_of(own)) <= set(axes)]
        return self.chance.choices(fitting, [(1 + place) ** 2 for place in range(len(fitting))])[0]

    def real(self, axes):
        x, y, z = (self.variable(axes) for _ in range(3))
        forms = [
            lambda: x - y / 3,
            lambda: x * y / (1 + z**2),
            lambda: exp(-(x**2)) - y,
            lambda: sqrt(1 + x**2) - log(2 + y**4),
            lambda: where(self.mask(axes), x, -y),
            lambda: masked(self.mask(axes), x) + z / 2,
            lambda: masked(self.mask(axes), x),
            lambda: larger(x, y / 2) - smaller(z, Rational(1, 7)),
            lambda: magnitude(x - Rational(1, 7)),
        ]
        return self.chance.choice(forms)()

    def spanning(self, axes):
        """A real that has all of these axes."""
        value = self.real(axes)
        for axis in axes:
            if axis not in self.program.axes_of(value):
                value += self.program.inputs[2 + axis.position] * self.variable(axes) / (axis.index + 2)
        return value

    def mask(self, axes):
        def comparison():
            if axes and self.chance.random() < 0.3:
                index = self.chance.choice(axes).index
                return self.chance.choice([index < 1, index >= 2, equal(index, 1), ~equal(index, 0)])
            value, bound = self.variable(axes), Rational(self.chance.randint(-40, 40) * 2 + 1, 101)
            if self.chance.random() < 0.2:
                over = self.chance.choice(self.axes)
                extreme = self.chance.choice([self.program.max, self.program.min])
                value = extreme("extreme", value + self.program.inputs[2 + over.position] * exp(-over.index), over)
            return self.chance.choice([value < bound, value <= bound, value > bound, value >= bound])

        first, second = comparison(), comparison()
        mask = self.chance.choice([first, first, first & second, first | second, first ^ second, ~(first & second)])
        return self.program.let("mask", mask) if self.chance.random() < 0.5 else mask

    def whole(self, axes):
        """An index that depends on the row."""
        return self.program.let("whole", floor(clipped(2 * self.variable(axes) + Rational(131, 101), -2, 6)))

    def index(self, axes):
        """Shared by the rows or not, and often out of range."""
        if self.chance.random() < 0.5:
            return self.whole(axes) + sum(axis.index for axis in axes[:1])
        index = sum((axis.index for axis in axes), ZERO) + self.chance.randint(-1, 1)
        last = self.chance.choice(self.axes).size - 1
        return self.chance.choice([index, last - index, floor((last + index) / 2), smaller(index, last)])

    def let(self):
        return self.program.let("value", self.real(self.some_axes()))

    def reduce(self):
        axes = self.some_axes(least=1)
        over = axes[: self.chance.randint(1, len(axes))]
        if self.differentiable or self.chance.random() < 0.6:
            return self.program.sum("summed", self.chance.choice([self.real, self.spanning])(axes), *over)
        return self.chance.choice([self.program.max, self.program.min])("extreme", self.spanning(axes), *over)

    def scan(self):
        return self.program.scan("scanned", self.spanning([self.chance.choice(self.axes)]), self.chance.random() < 0.5)

    def take(self):
        array = self.spanning([self.chance.choice(self.axes)])
        return self.program.take("taken", array, self.index(self.some_axes()[:2]), self.chance.choice([0, 2]))

    def put(self):
        axes = self.some_axes()[:2]
        index = self.index(axes[: self.chance.randint(0, 2)] if self.chance.random() < 0.3 else axes)
        return self.program.put("placed", self.real(axes), index, self.chance.choice(self.axes))

    def resize(self):
        """A sum over a number of places that differs between rows."""
        program, count = self.program, self.program.let("count", larger(self.whole([]), 1))
        axis = program.axis("grown", 6, growing=True)
        program.resize(axis, count)
        entries = program.take("entries", self.spanning([self.chance.choice(self.axes)]), count - axis.index)
        before = program.scan("before", masked(axis.index < count, entries), self.chance.random() < 0.5)
        return program.sum("grown_sum", masked(axis.index < count, before + entries) / 4, axis)

    def loop(self, depth):
        """What follows may read the last round. The adjoint holds carries constant, so it gets only a counter."""
        program, axes = self.program, self.some_axes()[:1]
        rounds, counter = smaller(self.whole([]), 3), program.carried_index("counter")
        carried = [] if self.differentiable else [program.carried_real("carried", *axes)]
        with program.loop({counter: 0} | {own: self.spanning(axes) for own in carried}) as state:
            self.reals += [*carried, program.let("by_round", self.variable([]) / (counter + 1))]
            self.write(3, depth)
            state.again = program.let("goes_on", counter < rounds)
            state.later = {own: where(state.again, self.spanning(axes) / 2, own) for own in carried}
            state.later[counter] = counter + masked(state.again, 1)

    def counted_loop(self, depth):
        """What follows may read only the carries, which have no derivatives."""
        if self.differentiable:
            return self.loop(depth)
        program, axes, outside = self.program, self.some_axes()[:1], list(self.reals)
        count, carried = program.carried_index("left"), program.carried_real("carried", *axes)
        with program.loop({count: clipped(self.whole([]), 0, 2), carried: self.spanning(axes)}) as state:
            self.reals.append(carried)
            self.write(3, depth)
            state.again = count
            state.later = {count: larger(count - 1, 0), carried: where(count > 0, self.spanning(axes) / 2, carried)}
        self.reals = [*outside, carried]
