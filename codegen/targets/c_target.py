"""A program as C99. Each variable holds a vector of rows, and the loops run over the program's own axes."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import chain

from sympy import Add, Expr, Function, Mul, S, Symbol, ccode, floor

from codegen.ir.program import Program
from codegen.ir.routines import Routine
from codegen.ir.schedule import Schedule, Scope, definitions, loops_in
from codegen.ir.statements import (
    Accumulate,
    Axis,
    Definition,
    Let,
    Loop,
    Put,
    Record,
    Reduce,
    Resize,
    Scan,
    Take,
    reads,
)
from codegen.spec import FAR
from codegen.targets.c_expressions import LanePrinter
from codegen.targets.c_tables import exponential, quadrature
from codegen.targets.constants import FLOAT64_NODES
from codegen.targets.printing import (
    FAR_MEANING,
    Titles,
    as_comment,
    fixed_axes,
    given_sizes,
    indented,
    literal,
    printed_routines,
    runtime_text,
)

_LONGEST_INLINE = 12  # statements of a routine. Beyond that, copies of it would only slow the compiler.
_REDUCTIONS = {
    "sum": ("0", "{0} += {1};"),
    "product": ("1", "{0} *= {1};"),
    "max": ("-INFINITY", "{0} = larger({0}, {1});"),
    "min": ("INFINITY", "{0} = smaller({0}, {1});"),
}


class _Writer:
    def __init__(self, program: Program, names: Mapping[Routine, str]) -> None:
        self.program, self.schedule = program, Schedule(program)
        self.printer, self.titles = LanePrinter(cache(self.reference), names), Titles(program)
        self.used = set(program.outputs.values()).union(*map(reads, self.schedule.paths))
        self.carried = [carry.target for loop in loops_in(self.schedule.root) for carry in loop.carries]
        outside = [symbol for symbol in program.inputs if symbol in self.used] + self.carried
        invariant = {own.target for own, path in self.schedule.paths.items() if self.schedule.prologue in path}
        gathers = (own for own in self.schedule.paths if isinstance(own, Take) and not program.is_shared(own.index))
        self.tabulated = list(
            {own.array: None for own in gathers if own.array in invariant and own.target not in invariant}
        )
        self.stored = {symbol: program.axes[symbol] for symbol in outside} | self.schedule.stored

    def function(self, name: str) -> str:
        program = self.program
        arrays = {symbol: axes for symbol, axes in self.stored.items() if axes}
        lengths = {
            symbol: Mul(*map(self.capacity, axes), program.tuples.get(symbol, 1)) for symbol, axes in arrays.items()
        }
        longest = Add(*(axis.size for axis in fixed_axes(program)))
        setup = ["", "/* Working arrays, in one aligned block */"]
        setup += [f"const size_t length = (size_t)({ccode(Add(*lengths.values()) + longest + 2)});"]
        setup += ["char *const memory = malloc(length * sizeof(lanes));", "if (!memory) return 1;"]
        setup += ["lanes *unused = (lanes *)(memory + (sizeof(lanes) - (uintptr_t)memory % sizeof(lanes)));"]
        setup += (f"ARRAY({self.kind(symbol)}, {symbol}, {ccode(length)});" for symbol, length in lengths.items())
        setup += ["/* Loading an index as a double is cheaper than converting it. */"]
        setup += ["double *restrict const counting = (double *)unused;"]
        setup += [f"const ptrdiff_t counting_length = {ccode(longest)};"]
        setup += ["for (ptrdiff_t number = 0; number < counting_length; number++) counting[number] = (double)number;"]
        setup += ["", "/* Values that outlive the loop or the branch that sets them */"]
        setup += (f"{self.kind(symbol)} {symbol} = {{0}};" for symbol in self.declared_early(self.schedule.root))
        setup += (f"short_table {array}_table = {{0, {{0}}}};" for array in self.tabulated)
        block = chain(
            ["/* The inputs of LANES rows */"],
            self.loads(),
            (f"lanes {symbol};" for symbol in self.carried if symbol not in arrays),
        )
        block = chain(block, self.scope(self.schedule.root), ["", "/* The outputs of these rows */"], self.stores())
        body = [*setup, "", "for (ptrdiff_t row = 0; row < rows; row += LANES) {", *indented(block), "}"]
        body += ["free(memory);", "return 0;"]
        head = f"static int {name}(const ptrdiff_t *sizes, const column *inputs, const column *outputs, ptrdiff_t rows)"
        comment = f"/* sizes: {', '.join(map(str, given_sizes(program)))}. Returns 1 if memory runs out. */"
        return "\n".join([comment, head, "{", *indented([*self.sizes(), *body]), "}", ""])

    def sizes(self) -> Iterator[str]:
        given = given_sizes(self.program)
        for axis in self.program.indices.values():
            size = self.program.sizes.get(axis.size, FLOAT64_NODES)
            value = f"sizes[{given.index(axis.size)}]" if size is None else ccode(size)
            if axis in self.program.growing:
                yield f"const ptrdiff_t {self.capacity(axis)} = {value}; ptrdiff_t {axis.size} = 0;"
                yield f"(void){self.capacity(axis)}; (void){axis.size};"
            else:
                yield f"const ptrdiff_t {axis.size} = {value}; (void){axis.size};"
        yield "(void)sizes;"

    def capacity(self, axis: Axis) -> Symbol:
        return Symbol(f"{axis.index}_capacity") if axis in self.program.growing else axis.size

    def kind(self, symbol: Symbol) -> str:
        if symbol in self.program.tuples:
            return f"lanes_{self.program.tuples[symbol]}"
        return "lane_mask" if symbol in self.program.conditions else "lanes"

    def reference(self, symbol: Symbol) -> str:
        if symbol in self.program.tables.values():
            return f"all({symbol.name.upper()}[node])"
        if symbol in self.program.indices and self.program.indices[symbol] not in self.program.growing:
            return f"all(counting[{symbol}])"
        if symbol in self.program.indices or any(symbol == axis.size for axis in self.program.indices.values()):
            return f"all((double){symbol})"
        return f"{symbol}[{ccode(self.place(symbol))}]" if self.stored[symbol] else symbol.name

    def place(self, symbol: Symbol) -> Expr:
        place = S.Zero
        for axis in self.stored[symbol]:
            place = place * self.capacity(axis) + axis.index
        return place

    def shared_place(self, index: Expr) -> str:
        """An index that all rows share, as one integer."""
        if all(isinstance(call, floor) for call in index.atoms(Function)):
            return f"(ptrdiff_t)({ccode(index)})"
        return f"(ptrdiff_t)LANE({self.printer.vector(index)}, 0)"  # the program's operations exist only for vectors

    def loads(self) -> Iterator[str]:
        for number, symbol in enumerate(self.program.inputs):
            if symbol in self.used and not self.stored[symbol]:
                yield f"const lanes {symbol} = load(inputs[{number}], 0, row, rows);"
            elif symbol in self.used:
                [axis] = self.stored[symbol]
                yield f"if (row == 0 || inputs[{number}].row_step)"
                yield f"    {_over(axis)}"
                yield f"        {self.reference(symbol)} = load(inputs[{number}], {axis.index}, row, rows);"

    def stores(self) -> Iterator[str]:
        for number, symbol in enumerate(self.program.outputs.values()):
            axes = self.program.axes[symbol]
            store = f"store(outputs[{number}], {axes[0].index if axes else 0}, row, rows, {self.reference(symbol)});"
            yield from (_over(axes[0]), *indented([store])) if axes else [store]

    def declared_early(self, scope: Scope) -> Iterator[Symbol]:
        """The variables that live in a scope but get their value in one within it."""
        schedule = self.schedule
        for statement in schedule.paths:
            early = schedule.homes[statement.target] is scope and schedule.defined_in(statement)[-1] is not scope
            if early and not self.stored[statement.target] and not isinstance(statement, Resize):
                yield statement.target

    def scope(self, scope: Scope) -> Iterator[str]:
        if scope is not self.schedule.root:  # whose own outlive a block of rows
            yield from (f"{self.kind(symbol)} {symbol};" for symbol in self.declared_early(scope))
        for item in scope.body:
            if item is not self.schedule.prologue:
                for title in self.titles.before(getattr(item, "loop", None) or next(definitions(item))):
                    yield from ("", f"/* {title} */")
            if not isinstance(item, Scope):
                yield from (f"/* {note} */" for note in self.titles.notes(item))
                yield from self.definition(item)
            elif item is self.schedule.prologue:
                yield from self.prologue(item)
            elif item is self.schedule.epilogue:
                yield from self.epilogue(item)
            elif item.loop:
                yield from self.repetition(item, item.loop)
            else:
                yield from self.nest(item, scope)

    def prologue(self, scope: Scope) -> Iterator[str]:
        """What only the first block of rows need compute, unless B's numbers differ between rows."""
        places = (place for place, own in enumerate(self.program.inputs) if own in self.program.usually_shared)
        differ = " || ".join(f"inputs[{place}].row_step" for place in places) or "0"
        tables = (
            f"{array}_table = tabulated({array}, {self.program.axes[array][0].size}, !({differ}));"
            for array in self.tabulated
        )
        yield from (f"if (row == 0 || {differ}) {{", *indented([*self.scope(scope), *tables]), "}")

    def epilogue(self, scope: Scope) -> Iterator[str]:
        """What can be skipped if the caller wants only the outputs that are `often_alone`."""
        places = (place for place, name in enumerate(self.program.outputs) if name not in self.program.often_alone)
        yield f"if ({' || '.join(f'outputs[{place}].data' for place in places)}) {{"
        yield from (*indented(self.scope(scope)), "}")

    def repetition(self, scope: Scope, loop: Loop) -> Iterator[str]:
        def carried(which: str) -> Iterator[str]:
            for carry in loop.carries:
                source = getattr(carry, which)
                for axis, like in zip(self.program.axes[carry.target], self.program.axes[source], strict=True):
                    if axis != like:
                        yield f"{axis.size} = {like.size};"
                    yield f"memcpy({carry.target}, {source}, (size_t){like.size} * sizeof(lanes));"
                if not self.program.axes[source]:
                    yield f"{carry.target} = {source};"

        yield from carried("first")
        yield f"while (any_lane(less(all(0), {loop.again}))) {{" if loop.counted else "for (;;) {"
        stop = [] if loop.counted else [f"if (!any_lane({loop.again})) break;"]
        yield from indented([*self.scope(scope), *stop, *carried("later")])
        yield "}"

    def nest(self, scope: Scope, parent: Scope) -> Iterator[str]:
        """A loop over an axis, with the running values of the sums that span it."""
        assert scope.axis
        spanning = [
            statement
            for statement, path in self.schedule.paths.items()
            if scope in path and (self.schedule.defined_in(statement)[-1] is parent or isinstance(statement, Scan))
        ]
        for statement in spanning:
            if isinstance(statement, Put):
                yield from self.cleared(statement)
            else:
                start = _REDUCTIONS[getattr(statement, "kind", "sum")][0]
                yield f"lanes {statement.target}_so_far = all({start});"
        yield f"{_over(scope.axis, bool(scope.backward))} {{"
        yield from indented(self.scope(scope))
        yield "}"
        yield from (self.assigned(item, f"{item.target}_so_far") for item in spanning if isinstance(item, Reduce))

    def cleared(self, statement: Put) -> list[str]:
        return [_over(self.stored[statement.target][0]), f"    {self.reference(statement.target)} = all(0);"]

    def assigned(self, statement: Definition, value: str) -> str:
        target = statement.target
        fresh = not self.stored[target] and self.schedule.homes[target] is self.schedule.defined_in(statement)[-1]
        return f"{f'const {self.kind(target)} ' * fresh}{self.reference(target)} = {value};"

    def definition(self, statement: Definition) -> Iterator[str]:
        vector, target, is_shared = self.printer.vector, statement.target, self.program.is_shared
        match statement:
            case Let(value=value):
                yield self.assigned(statement, vector(value))
            case Reduce(value=value, kind=kind):
                yield _REDUCTIONS[kind][1].format(f"{target}_so_far", vector(value))
            case Scan(value=value, kind=kind):
                yield self.assigned(statement, f"{target}_so_far")
                yield _REDUCTIONS[kind][1].format(f"{target}_so_far", vector(value))
            case Record(value=value, index=index):
                yield f"{target}[(ptrdiff_t)LANE({vector(index)}, 0)] = {vector(value)};"
            case Take(array=array, index=index, fill=fill):
                whole = f"{array}, {self.program.axes[array][0].size}"
                if is_shared(index):
                    taken = f"take_shared({whole}, {self.shared_place(index)}, {literal(fill, 'INFINITY')})"
                elif array in self.tabulated and self.schedule.prologue not in self.schedule.paths[statement]:
                    taken = f"look_up(&{array}_table, {whole}, {vector(index)})"
                else:
                    taken = f"take({whole}, {vector(index)})"
                yield self.assigned(statement, taken)
            case Put(value=value, index=index):
                if not self.schedule.loops(statement):
                    yield from self.cleared(statement)
                name, place = ("put_shared", self.shared_place(index)) if is_shared(index) else ("put", vector(index))
                yield f"{name}({target}, {self.program.axes[target][0].size}, {place}, {vector(value)});"
            case Accumulate(array=array, transposed=transposed):
                nodes = self.program.axes[array][-1]
                starts = (f"{symbol} + {ccode(self.place(symbol).subs(nodes.index, 0))}" for symbol in (target, array))
                yield f"accumulate({', '.join(starts)}, {int(transposed)});"
            case Resize(value=value):
                yield f"{target} = longest({vector(value)});"


class _RoutineWriter(_Writer):
    def routine(self, routine: Routine) -> str:
        results = [result.name for result in self.program.outputs.values()]
        kind = "lanes" if len(results) == 1 else f"lanes_{len(results)}"
        returned = results[0] if len(results) == 1 else f"({kind}){{{{{', '.join(results)}}}}}"
        body = [f"{self.kind(own)} {own} = {{0}};" for own in self.declared_early(self.schedule.root)]
        body += [*(f"lanes {own};" for own in self.carried), *self.scope(self.schedule.root)]
        if body[-1].startswith(last := f"const lanes {returned} = "):
            returned = body.pop().removeprefix(last).removesuffix(";")
        parameters = ", ".join(f"lanes {parameter}" for parameter in routine.parameters) or "void"
        inline = not self.carried and len(body) <= _LONGEST_INLINE
        head = f"{'LANE_INLINE' if inline else 'static'} {kind} {self.printer.names[routine]}({parameters})"
        return "\n".join(
            [f"/* {as_comment(routine.description)} */", head, "{", *indented([*body, f"return {returned};"]), "}", ""]
        )

    def prologue(self, scope: Scope) -> Iterator[str]:
        return self.scope(scope)


def _over(axis: Axis, backward: bool = False) -> str:
    index = axis.index
    if backward:
        return f"for (ptrdiff_t {index} = {axis.size} - 1; {index} >= 0; {index}--)"
    return f"for (ptrdiff_t {index} = 0; {index} < {axis.size}; {index}++)"


def c_source(programs: Mapping[str, Program]) -> str:
    """C with a static function for each program, which needs only libm."""
    names, routines = printed_routines(
        programs.values(), LanePrinter, lambda own, names: _RoutineWriter(own.body, names).routine(own)
    )
    counts = sorted({len(routine.body.outputs) for routine in names} - {1})
    tuples = (f"typedef struct {{ lanes item[{count}]; }} lanes_{count};\n" for count in counts)
    writers = {name: _Writer(program, names) for name, program in programs.items()}
    used = {symbol.name for writer in writers.values() for symbol in writer.used}
    tables = [quadrature(used)] if any(program.nodes for program in programs.values()) else []
    functions = (writer.function(name) for name, writer in writers.items())
    far = f"/* {FAR_MEANING} */\n#define FAR 0x1p{FAR.bit_length() - 1}\n"
    return "\n".join([runtime_text("lanes.h"), far, exponential(), *tables, *tuples, *routines, *functions])
