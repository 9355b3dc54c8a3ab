"""A program as NumPy code. A variable is an array over its own axes and, last, over the rows."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from sympy import Basic, Eq, Expr, Symbol
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.precedence import PRECEDENCE

from codegen.ir.lifetimes import last_uses
from codegen.ir.operations import Masked
from codegen.ir.program import Program
from codegen.ir.routines import Routine
from codegen.ir.statements import Accumulate, Axis, Definition, Let, Put, Reduce, Resize, Scan, Statement, Take
from codegen.ir.values import IndexLike, Mask, Real, Value
from codegen.spec import FAR
from codegen.targets.constants import ACCUMULATION_MEANING, FLOAT64_NODES, RULE_MEANING, float64_rule
from codegen.targets.printing import (
    CALLED,
    FAR_MEANING,
    ProgramPrinting,
    indented,
    literal,
    round_number,
    runtime_text,
    used_parts,
)
from codegen.targets.python_like import PythonWriter

_FREED_TOGETHER = 6  # arrays, so that few lines are spent on it


class _Printer(ProgramPrinting, NumPyPrinter):
    calls: ClassVar[dict[str, str]] = (
        {name: f"np.{function.numpy}" if function.numpy else f"_{function.name}" for name, function in CALLED.items()}
        | {"square": "np.square", "pow": "np.power"}
        | {"Where": "np.where", "Larger": "np.maximum", "Smaller": "np.minimum", "Magnitude": "np.abs"}
        | {"FiniteOrZero": "_finite_or_zero"}
    )

    def __init__(self, program: Program, names: Mapping[Routine, str], axes: tuple[Axis, ...]) -> None:
        super().__init__()
        self.program, self.names, self.axes = program, names, axes

    def routine_call(self, name: str, *arguments: Basic) -> str:
        # Python's own floats would raise at a division by 0.
        texts = (f"np.float64({self._print(own)})" if own.is_number else self.whole(own) for own in arguments)
        return f"{name}({', '.join(texts)})"

    def _print_Item(self, item: Expr) -> str:
        return f"{item.args[0]}[{item.args[1]}]"

    def _print_Symbol(self, symbol: Symbol) -> str:
        own = self.program.axes[symbol]
        following = self.axes[self.axes.index(own[0]) :] if own else ()
        if following == own:
            return symbol.name
        return f"{symbol}[{', '.join(':' if axis in own else 'None' for axis in following)}]"

    def _print_Rational(self, number: Expr) -> str:
        return round_number(number, "2.0**{}") or literal(number, "np.inf")

    _print_Integer = _print_Half = _print_Zero = _print_NumberSymbol = _print_Rational
    _print_Exp1 = _print_Infinity = _print_NegativeInfinity = _print_Rational

    def _print_Pi(self, _: Expr) -> str:
        return "np.pi"

    def _print_NaN(self, _: Expr) -> str:
        return "np.nan"

    def _print_Masked(self, masked: Expr) -> str:
        return f"({self._print(masked.args[0])}*{self.parenthesize(masked.args[1], PRECEDENCE['Mul'])})"

    def _print_Not(self, negation: Basic) -> str:
        return f"~{self._print(negation.args[0])}"


class _Writer(PythonWriter):
    printing = _Printer

    def __init__(self, program: Program, names: Mapping[Routine, str]) -> None:
        super().__init__(program, names)
        self.dead, self.printer = last_uses(program), _Printer(program, names, ())
        self.unused: list[str] = []

    def returned(self, results: list[str]) -> str:
        return results[0] if len(results) == 1 else f"np.broadcast_arrays({', '.join(results)})"

    def after(self, statement: Statement) -> Iterator[str]:
        # Memory that is freed soon is used again while it is still in the processor's cache.
        self.unused += [symbol.name for symbol in self.dead[statement] if self.program.axes[symbol]]
        if len(self.unused) >= _FREED_TOGETHER:
            yield from self.at_end()

    def at_end(self) -> Iterator[str]:
        if self.unused:
            yield f"del {', '.join(self.unused)}"
            self.unused = []

    def text(self, value: Value, axes: tuple[Axis, ...]) -> str:
        self.printer.axes = axes
        return self.printer.whole(value)

    def definition(self, statement: Definition) -> Iterator[str]:
        if isinstance(statement, Resize):
            [axis] = (axis for axis in self.program.growing if axis.size == statement.target)
            yield from self.sized(axis, f"int(np.max({self.text(statement.value, ())}))")
        else:
            yield f"{statement.target} = {self.value(statement)}"

    def value(self, statement: Definition) -> str:
        program = self.program
        axes = program.axes[statement.target]
        match statement:
            case Let(value=value) if statement.target in program.tuples:
                sizes = "".join(f", {axis.size}" for axis in axes)
                if program.axes_of(value) == axes and value.free_symbols:
                    return self.text(value, axes)
                return f"[_spread(own{sizes}) for own in {self.text(value, axes)}]"
            case Let(value=value):
                if program.axes_of(value) == axes and value.free_symbols - set(program.sizes):
                    return self.text(value, axes)
                return f"_spread({', '.join([self.text(value, axes), *(str(axis.size) for axis in axes)])})"
            case Reduce(value=value, over=over, kind=kind):
                whole = program.axes_of(value)
                places = tuple(whole.index(axis) for axis in over)
                if kind != "sum":
                    return f"({self.text(value, whole)}).{kind}({places})"
                if place := self.scattered_to(value, axes, over):
                    return f"_put({self.text(value.args[1], over)}, {self.text(place, over)}, {axes[0].size})"
                if isinstance(value, Masked) and value.args[1] == 1:
                    return f"_count({self.text(value.args[0], whole)}, {places})"
                if isinstance(value, Masked) and program.axes_of(value.args[0]) == whole and value.args[1].is_Symbol:
                    return self.masked_sum(value.args[0], value.args[1], axes)
                return f"_sum({self.text(value, whole)}, {places})"
            case Scan(value=value, backward=backward, kind="sum"):
                return f"_sum_{'after' if backward else 'before'}({self.text(value, axes)})"
            case Take(array=array, index=index, fill=fill) if program.is_shared(index):
                return f"_take_shared({array}, {self.text(index, axes)}, {self.text(fill, ())})"
            case Take(array=array, index=index):
                return f"_take({array}, {self.text(index, axes)})"
            case Put(value=value, index=index):
                whole = program.axes_of(value, index)
                name = "_put_shared" if program.is_shared(index) else "_put"
                return f"{name}({self.text(value, whole)}, {self.text(index, whole)}, {axes[0].size})"
            case Accumulate(array=array, transposed=transposed):
                return f'np.einsum("{"kj" if transposed else "jk"},pkr->pjr", ACCUMULATION, {array})'
        raise NotImplementedError(statement)

    def scattered_to(self, value: Real, axes: tuple[Axis, ...], over: tuple[Axis, ...]) -> Symbol | None:
        """For a sum of the values whose place equals the index, that place. It must lie on the axis."""
        if not (isinstance(value, Masked) and isinstance(value.args[0], Eq) and len(axes) == 1):
            return None
        place, index = value.args[0].args
        return place if index == axes[0].index and self.program.axes_of(place, value.args[1]) == over else None

    def masked_sum(self, condition: Mask, value: Symbol, kept: tuple[Axis, ...]) -> str:
        """A product and a sum in one pass."""
        whole = self.program.axes_of(condition)
        first, second, result = (
            "".join("abcd"[whole.index(axis)] for axis in axes) + "r"
            for axes in (whole, self.program.axes[value], kept)
        )
        return f'_sum_where("{first},{second}->{result}", {self.text(condition, whole)}, {value})'

    def sized(self, axis: Axis, size: IndexLike | str) -> Iterator[str]:
        yield from super().sized(axis, size)
        yield f"{axis.index} = _indices({axis.size})"

    def goes_on(self, condition: str) -> str:
        return f"{condition}.any()"

    def node_count(self) -> Iterator[str]:
        assert self.program.nodes
        yield from self.sized(self.program.nodes, FLOAT64_NODES)
        yield f"{', '.join(self.program.tables)} = RULE[:, :, None]"


def numpy_source(programs: Mapping[str, Program]) -> str:
    """A module with a function for each program, which needs only NumPy."""
    description = "Every array has the rows as its last axis, which has length 1 where all rows share a value."
    functions = _Writer.functions(programs, description)
    imports, *helpers = used_parts(runtime_text("numpy_runtime.py"), "".join(functions))
    parts = [f"{imports}\n# {FAR_MEANING}\nFAR = 2.0**{FAR.bit_length() - 1}\n", *functions, *helpers]
    if any(program.nodes for program in programs.values()):
        meanings = {"RULE": RULE_MEANING, "ACCUMULATION": ACCUMULATION_MEANING}
        for (name, meaning), rows in zip(meanings.items(), float64_rule(), strict=True):
            parts.append(
                "\n".join([f"# {meaning}", f"{name} = np.array([", *indented(f"{own}," for own in rows), "])\n"])
            )
    return "\n\n".join(parts)
