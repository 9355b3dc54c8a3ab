"""The loop nests that the scheduler builds, and what it stores between them."""

import pytest
from random_programs import random_gradient, random_program

from codegen.ir.operations import exp, masked
from codegen.ir.program import Program
from codegen.ir.schedule import Schedule, Scope
from codegen.ir.statements import flattened, reads


def begun():
    program = Program()
    i = program.axis("i")
    return program, i, program.input("u", i)


def outline(scope):
    """A loop is its index, with a minus if it runs backward, and its body in brackets."""
    parts = []
    for item in scope.body:
        if not isinstance(item, Scope):
            parts.append(str(item.target))
        elif item.body:
            head = "-" * bool(item.backward) + str(item.axis.index) if item.axis else "loop" if item.loop else "once"
            parts.append(f"{head}[{outline(item)}]")
    return " ".join(parts)


def scheduled(program):
    """The outline, and for each variable that is stored, along which axes."""
    schedule = Schedule(program)
    stored = {str(own): "".join(str(axis.index) for axis in axes) for own, axes in schedule.stored.items() if axes}
    return outline(schedule.root), stored


def test_statements_over_one_axis_share_a_loop_and_store_nothing():
    program, i, u = begun()
    program.sum("total", program.scan("before", program.let("square", u**2)), i)
    assert scheduled(program) == ("i[square before total]", {})


def test_a_sum_is_read_only_after_its_loop():
    program, i, u = begun()
    square = program.let("square", u**2)
    program.output("share", square / program.sum("total", square, i))
    assert scheduled(program) == ("i[square total] i[out_share]", {"square": "i", "out_share": "i"})


def test_scans_in_opposite_directions_get_a_loop_each():
    program, _, u = begun()
    program.scan("after", program.scan("before", u), backward=True)
    assert scheduled(program) == ("i[before] -i[after]", {"before": "i"})


def test_a_gather_waits_for_the_whole_array():
    program, i, u = begun()
    program.take("next", program.let("square", u**2), i.index + 1)
    assert scheduled(program) == ("i[square] i[next]", {"square": "i"})


def test_a_scatter_is_read_only_after_its_loop():
    program, i, u = begun()
    program.let("twice", 2 * program.put("placed", u, i.index + 1, i))
    assert scheduled(program) == ("i[placed] i[twice]", {"placed": "i"})


def test_a_variable_is_stored_only_along_the_loops_that_it_outlives():
    program, i, u = begun()
    j = program.axis("j")
    product = program.let("product", u * program.input("v", j))
    program.sum("total", product / program.sum("row", product, j), i, j)
    assert scheduled(program) == ("i[j[product row] j[total]]", {"product": "j"})


def test_a_loop_over_a_growing_axis_waits_for_its_length():
    program, i, u = begun()
    grown = program.axis("grown", 8, growing=True)
    program.resize(grown, program.sum("count", masked(u > 0, 1), i))
    program.sum("total", u * grown.index, i, grown)
    assert scheduled(program)[0] == "i[count] grown_count i[grown[total]]"


def test_a_long_chain_is_cut_into_two_loops():
    program, _, u = begun()
    program.let("second", exp(program.let("first", exp(u))))
    assert scheduled(program) == ("i[first] i[second]", {"first": "i"})


def test_what_follows_from_shared_inputs_alone_comes_first_and_once():
    program, _, u = begun()
    a = program.input("a")
    program.usually_shared = {u}
    program.let("scaled", program.let("twice", 2 * a) * program.let("square", u**2))
    assert scheduled(program) == ("once[i[square]] twice i[scaled]", {"square": "i"})


def in_order(scope):
    for item in scope.body:
        yield from in_order(item) if isinstance(item, Scope) else [item]


@pytest.mark.parametrize("make", [random_program, random_gradient])
@pytest.mark.parametrize("seed", range(24))
def test_each_statement_is_placed_once_in_its_own_loops_after_what_it_reads(make, seed):
    program = make(seed)
    schedule = Schedule(program)
    order, undefined = list(in_order(schedule.root)), {own.target for own in flattened(program.body)}
    assert len(order) == len(undefined)
    for statement in order:
        assert not reads(statement) & undefined
        assert tuple(scope.axis for scope in schedule.paths[statement] if scope.axis) == schedule.loops(statement)
        undefined.remove(statement.target)
