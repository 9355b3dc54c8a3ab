"""Seeded random programs and their gradients give on every target what the interpreter gives."""

from functools import cache

import numpy as np
import pytest
from program_interpreter import interpret
from program_runners import TARGETS, Runner
from random_programs import SIZES, random_gradient, random_program, random_rows

from codegen.ir.statements import Let, Loop, Put, Reduce, Resize, Scan, Take, flattened

CASES = {f"program_{seed}": (random_program, seed) for seed in range(12)}
CASES |= {f"gradient_{seed}": (random_gradient, seed) for seed in range(4)}


@cache
def programs():
    return {name: make(seed) for name, (make, seed) in CASES.items()}


@cache
def runner(target):
    return Runner(programs(), target, SIZES)


@cache
def interpreted(name):
    return [interpret(programs()[name], SIZES, row) for row in random_rows(CASES[name][1])]


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", CASES)
def test_a_target_agrees_with_the_interpreter(name, target):
    for found, expected in zip(runner(target)(name, random_rows(CASES[name][1])), interpreted(name), strict=True):
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            np.testing.assert_allclose(found[key], np.array(value, float), 1e-12, 1e-12, equal_nan=False, err_msg=key)


def test_the_programs_hold_every_kind_of_statement():
    kinds = set()
    for program in programs().values():
        kinds |= {(Loop, own.counted) for own in program.body if isinstance(own, Loop)}
        for own in flattened(program.body):
            shared = program.is_shared(own.index) if isinstance(own, Take | Put) else None
            kinds.add((type(own), getattr(own, "backward", getattr(own, "kind", shared))))
    both_ways = {(kind, way) for kind in (Loop, Scan, Take, Put) for way in (False, True)}
    assert kinds == both_ways | {(Let, None), (Resize, None), (Reduce, "sum"), (Reduce, "max"), (Reduce, "min")}
