"""A program as mpmath code, for one row at any precision. A variable is a number or a list."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from sympy import Basic, Expr, Mul, Symbol
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pycode import MpmathPrinter

from codegen.ir.operations import Call
from codegen.ir.program import Program
from codegen.ir.routines import Routine
from codegen.ir.special import Special
from codegen.ir.statements import Accumulate, Axis, Definition, Let, Put, Reduce, Resize, Scan, Statement, Take
from codegen.spec import FAR
from codegen.targets.printing import CALLED, FAR_MEANING, ProgramPrinting, runtime_text, unbracketed
from codegen.targets.python_like import PythonWriter


class _Printer(ProgramPrinting, MpmathPrinter):
    calls: ClassVar[dict[str, str]] = {
        **{
            name: f"mp.{own.mpmath}" if own.domain == "all" else f"mp.real_valued(mp.{own.mpmath})"
            for name, own in CALLED.items()
        },
        **{"pow": "mp.pow", "square": "mp.square", "FiniteOrZero": "mp.finite_or_zero"},
        **{own.__name__: f"mp.{own.__name__}" for own in Special.__subclasses__()},
        **{"Larger": "max", "Smaller": "min", "Magnitude": "abs"},
    }

    connectives: ClassVar[dict[str, str]] = {"And": "and", "Or": "or", "Xor": "^"}

    def __init__(self, program: Program, names: Mapping[Routine, str]) -> None:
        super().__init__()
        self.program, self.names = program, names
        # Fractions are rounded once, on entry, to whatever the precision then is.
        self.fractions: dict[Expr, str] = {}

    @staticmethod
    def called(node: Basic) -> Routine | None:
        return node.routine if isinstance(node, Call) else None

    def routine_call(self, name: str, *arguments: Basic) -> str:
        return f"{name}({', '.join(['mp', *map(self.whole, arguments)])})"

    def _print_Item(self, item: Expr) -> str:
        return f"{self._print(item.args[0])}[{item.args[1]}]"

    def _print_Symbol(self, symbol: Symbol) -> str:
        subscripts = () if symbol in self.program.indices else self.program.axes[symbol]
        return symbol.name + "".join(f"[{axis.index}]" for axis in subscripts)

    def _print_Rational(self, number: Expr) -> str:
        if number < 0:
            return f"-{self._print(-number)}"
        if number.is_Integer:
            return _integer(number.p)
        return self.fractions.setdefault(number, f"fraction_{len(self.fractions)}")

    _print_Half = _print_Integer = _print_Rational

    def _print_Atom(self, constant: Expr) -> str:
        return {"pi": "mp.pi", "E": "mp.e", "oo": "mp.inf", "-oo": "-mp.inf", "nan": "mp.nan"}[str(constant)]

    _print_Pi = _print_Exp1 = _print_Infinity = _print_NegativeInfinity = _print_NaN = _print_Atom

    def _print_Mul(self, product: Expr) -> str:
        # Python's own division raises at 0, and would round a ratio of integers to float64.
        below = [factor.base**-factor.exp for factor in product.args if _is_divisor(factor)]
        above = [factor for factor in product.args if not _is_divisor(factor)]
        if below:
            return self.call("mp.divide", Mul(*above), Mul(*below))
        return str(super()._print_Mul(product))

    def reciprocal(self, value: Expr) -> str:
        return f"mp.divide(1, {self._print(value)})"

    def _print_Where(self, choice: Expr) -> str:
        condition, chosen, other = map(self._print, choice.args)
        return f"({chosen} if {condition} else {other})"

    def _print_Masked(self, masked: Expr) -> str:
        return f"({self._print(masked.args[1])} if {self._print(masked.args[0])} else 0)"

    def _print_WithGuardDigits(self, guarded: Expr) -> str:
        variable, order, form, limit = map(self._print, guarded.args)
        return f"mp.with_guard_digits(lambda: {form}, {variable}, {order}, {limit})"

    def _print_Not(self, negation: Basic) -> str:
        return f"(not {self.parenthesize(negation.args[0], PRECEDENCE['And'])})"


def _integer(number: int) -> str:
    """An exact whole number that is not negative, with a long run of zero bits or digits as a power."""
    twos, tens = (number & -number).bit_length() - 1, len(str(number)) - len(str(number).rstrip("0"))
    if twos < 20:
        return str(number)
    rest, power = (number // 10**tens, f"10**{tens}") if 2 * tens > twos else (number >> twos, f"2**{twos}")
    return "FAR" if number == FAR else power if rest == 1 else f"({rest}*{power})"


def _is_divisor(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


class _Writer(PythonWriter):
    leading_parameters = ("mp",)
    printing = _Printer

    def __init__(self, program: Program, names: Mapping[Routine, str]) -> None:
        super().__init__(program, names)
        self.printer = _Printer(program, names)

    def block(self, body: list[Statement]) -> Iterator[str]:
        lines = list(super().block(body))
        if body is self.program.body:
            for value, name in self.printer.fractions.items():
                yield f"{name} = mp.divide({unbracketed(_integer(value.p))}, {unbracketed(_integer(value.q))})"
        yield from lines

    def definition(self, statement: Definition) -> Iterator[str]:
        text, axes = self.printer._print, self.program.axes[statement.target]
        match statement:
            case Let(value=value):
                defined = _listed(text(value), axes)
            case Reduce(value=value, over=over, kind=kind):
                defined = _listed(f"{'mp.fsum' if kind == 'sum' else kind}({text(value)}{_loops(over)})", axes)
            case Scan(value=value, backward=backward, kind="sum"):
                defined = f"_sum_{'after' if backward else 'before'}({_listed(text(value), axes)})"
            case Take(array=array, index=index, fill=fill) if self.program.is_shared(index):
                defined = _listed(f"_take_shared({array}, {text(index)}, {text(fill)})", axes)
            case Take(array=array, index=index):
                defined = _listed(f"_take({array}, {text(index)})", axes)
            case Put(value=value, index=index):
                pairs = f"[({text(index)}, {text(value)}){_loops(self.program.axes_of(value, index))}]"
                defined = f"_put({pairs}, {axes[0].size}, shared={self.program.is_shared(index)})"
            case Accumulate(array=array, transposed=transposed):
                rows = "zip(*accumulation)" if transposed else "accumulation"
                defined = f"[[mp.fdot(row, values) for row in {rows}] for values in {array}]"
            case Resize(value=value):
                defined = f"int({text(value)})"
        yield f"{statement.target} = {defined}"

    def node_count(self) -> Iterator[str]:
        yield f"({', '.join(self.program.tables)}), accumulation = mp.rule(accuracy)"
        yield "node_count = len(abscissa)"


def _loops(axes: tuple[Axis, ...]) -> str:
    return "".join(f" for {axis.index} in range({axis.size})" for axis in axes)


def _listed(element: str, axes: tuple[Axis, ...]) -> str:
    for axis in reversed(axes):
        element = f"[{element}{_loops((axis,))}]"
    return element


def mpmath_source(programs: Mapping[str, Program]) -> str:
    """A module with a function for each program, which needs only mpmath."""
    description = "One row, in the precision of the `Arithmetic` mp."
    functions = _Writer.functions(programs, description)
    return "\n\n".join(
        [runtime_text("mpmath_runtime.py"), f"# {FAR_MEANING}\nFAR = 2**{FAR.bit_length() - 1}\n", *functions]
    )
