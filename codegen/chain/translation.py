"""The kernel's subset of Python, translated to C99. Anything outside the subset raises SyntaxError.

Its types are int, bool, Real, Matrix, named tuples and lists. Functions and tuples are annotated, and a variable has
the type of its first value. `@`, `+` and `*` make new matrices. Whole numbers are never negative where they are
divided, and a list is appended to only by the function that made it. `call_exp` and its kin are libm's functions.
Every other function gets an arena as its first argument.
"""

import ast
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from derive.formula.functions import FUNCTIONS

_C_TYPES = {"int": "whole", "bool": "int", "Real": "double", "None": "void"}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "/", ast.Mod: "%", ast.And: "&&"}
_SIGNS |= {ast.Or: "||", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_OF_MATRICES = {ast.MatMult: "matrix_product", ast.Add: "matrix_sum", ast.Mult: "matrix_times"}
_IN_THE_HEADER = {"list_of_int", "list_of_Real"}


class _Typed(NamedTuple):
    text: str
    type: str


def to_c(source: str, runtime: str) -> str:
    """The constants, tuples and functions of `source`. `runtime` is the Python twin of the header that they call."""
    module = ast.parse(source)
    functions = [own for own in (*ast.parse(runtime).body, *module.body) if isinstance(own, ast.FunctionDef)]
    results = {own.name: _type(own.returns) for own in functions}
    known, fields, lines = {"INF": "Real", "NAN": "Real", "ZERO": "Real"}, {}, []
    lists = {_type(own) for own in ast.walk(module) if isinstance(own, ast.Subscript) and _is_list(own)}

    def list_of(item: str) -> list[str]:
        return [f"LIST(list_of_{item}, {item})"] * (f"list_of_{item}" in lists - _IN_THE_HEADER)

    lines += list_of("Matrix")
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Constant(value)):
                known[name] = "int" if isinstance(value, int) else "Real"
                lines.append(f"#define {name} {value!r}")
            case ast.ClassDef(name=name, body=body):
                own = fields[name] = {
                    ast.unparse(a.target): _type(a.annotation) for a in body if isinstance(a, ast.AnnAssign)
                }
                members = [f"    {_declared(*pair)};" for pair in own.items()]
                lines += ["", *_comment(node), "typedef struct {", *members, f"}} {name};", *list_of(name)]
    lines += ["", *(f"{_head(own)};" for own in module.body if isinstance(own, ast.FunctionDef))]
    for node in (own for own in module.body if isinstance(own, ast.FunctionDef)):
        lines += ["", *_comment(node), _head(node), "{", *_Body(node, known, fields, results).lines(), "}"]
    return "\n".join(lines)


def _is_list(node: ast.Subscript) -> bool:
    return ast.unparse(node.value) == "list"


def _type(annotation: ast.expr | None) -> str:
    assert annotation
    return f"list_of_{_type(annotation.slice)}" if isinstance(annotation, ast.Subscript) else ast.unparse(annotation)


def _declared(name: str, kind: str) -> str:
    return f"{_C_TYPES.get(kind, kind)} {name}"


def _head(function: ast.FunctionDef) -> str:
    parameters = ["arena *memory", *(_declared(own.arg, _type(own.annotation)) for own in function.args.args)]
    return f"MAYBE_UNUSED static {_declared(function.name, _type(function.returns))}({', '.join(parameters)})"


def _comment(node: ast.FunctionDef | ast.ClassDef) -> list[str]:
    text = ast.get_docstring(node)
    return [f"/* {text} */".replace("\n", "\n * ").replace(" * \n", " *\n")] if text else []


class _Body:
    """One function's statements, after the declarations of all its variables."""

    def __init__(
        self,
        function: ast.FunctionDef,
        constants: Mapping[str, str],
        fields: Mapping[str, Mapping[str, str]],
        results: Mapping[str, str],
    ) -> None:
        self.function, self.fields, self.results = function, fields, results
        self.given = {**constants, **{own.arg: _type(own.annotation) for own in function.args.args}}
        self.variables: dict[str, str] = {}

    def lines(self) -> list[str]:
        body = self.block(self.function.body)
        used = {own.id for own in ast.walk(self.function) if isinstance(own, ast.Name)}
        unused = [own.arg for own in self.function.args.args if own.arg not in used]
        return [
            *(f"    {_declared(*own)};" for own in self.variables.items()),
            *(f"    (void){name};" for name in ["memory", *unused]),
            *body,
        ]

    def block(self, statements: list[ast.stmt]) -> list[str]:
        return [f"    {line}" for own in statements for line in self.statement(own)]

    def declare(self, name: str, kind: str) -> str:
        known = self.given.get(name) or self.variables.setdefault(name, kind)
        if known != kind and (known, kind) != ("Real", "int"):
            raise SyntaxError(f"{name} in {self.function.name} is both {known} and {kind}")
        return name

    def statement(self, node: ast.stmt) -> Iterator[str]:
        match node:
            case ast.Expr(ast.Constant()):
                return
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [item])):
                yield f"{self.variables[name]}_append(memory, &{name}, {self.text(item)});"
            case ast.Expr(value):
                yield f"{self.text(value)};"
            case ast.AnnAssign(ast.Name(name), annotation, ast.List([])):
                yield f"{self.declare(name, _type(annotation))} = ({_type(annotation)}){{0}};"
            case ast.Assign([ast.Name(name)], value):
                yield f"{self.declare(name, self.typed(value).type)} = {self.text(value)};"
            case ast.Assign([ast.Subscript() as target], value):
                yield f"{self.text(target)} = {self.text(value)};"
            case ast.AugAssign(target, operator, value) if (
                self.typed(target).type == self.typed(ast.BinOp(target, operator, value)).type != "Matrix"
            ):
                yield f"{self.text(target)} {_SIGNS[type(operator)]}= {self.text(value)};"
            case ast.Return(value) if value:
                yield f"return {self.text(value)};"
            case ast.If(test, body, otherwise):
                yield from (f"if ({self.text(test)}) {{", *self.block(body))
                yield from ("} else {", *self.block(otherwise), "}") if otherwise else "}"
            case ast.While(test, body, []):
                yield from (f"while ({self.text(test)}) {{", *self.block(body), "}")
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), ends), body, []):
                first, last, step = [*["0"] * (len(ends) == 1), *(self.typed(own).text for own in ends), "1"][:3]
                going = f"{name} < {last}" if step == "1" else f"({last} - {name}) * {step} > 0"
                yield from (
                    f"for ({self.declare(name, 'int')} = {first}; {going}; {name} += {step}) {{",
                    *self.block(body),
                    "}",
                )
            case ast.For(ast.Name(name), items, body, []):
                text, kind = self.typed(items)
                each, place = self.declare(f"each_{name}", kind), self.declare(f"place_of_{name}", "int")
                yield f"for ({each} = {text}, {place} = 0; {place} < {each}.count; {place}++) {{"
                yield f"    {self.declare(name, kind.removeprefix('list_of_'))} = {each}.items[{place}];"
                yield from (*self.block(body), "}")
            case ast.With([ast.withitem(ast.Call(ast.Name("scratch")))], body):
                yield from (
                    "{",
                    "    const mark before = memory->now;",
                    *self.block(body),
                    "    memory->now = before;",
                    "}",
                )
            case _:
                raise SyntaxError(f"not in the kernel's subset: {ast.unparse(node)}")

    def text(self, node: ast.expr) -> str:
        """Without brackets around a condition, a choice or a negation. So it may not stand beside an operator."""
        text = self.typed(node).text
        return text[1:-1] if isinstance(node, ast.BoolOp | ast.Compare | ast.IfExp | ast.UnaryOp) else text

    def typed(self, node: ast.expr) -> _Typed:
        match node:
            case ast.Constant(int() as value) if value >= 2**31:
                return _Typed(f"{value}.0", "Real")
            case ast.Constant(int() as value):
                return _Typed(str(int(value)), type(value).__name__)
            case ast.Constant(float() as value):
                return _Typed(repr(value), "Real")
            case ast.Name(name):
                return _Typed(name, self.given.get(name) or self.variables[name])
            case ast.Attribute(value, field):
                text, kind = self.typed(value)
                return _Typed(f"{text}.{field}", self.fields[kind][field])
            case ast.Subscript(value, ast.Tuple([row, column])):
                return _Typed(f"AT({self.text(value)}, {self.text(row)}, {self.text(column)})", "Real")
            case ast.Subscript(value, place):
                return _Typed(
                    f"{self.typed(value).text}.items[{self.text(place)}]",
                    self.typed(value).type.removeprefix("list_of_"),
                )
            case ast.UnaryOp(ast.Not() | ast.USub() as operator, operand):
                text, kind = self.typed(operand)
                return _Typed(f"(!{text})", "bool") if isinstance(operator, ast.Not) else _Typed(f"(-{text})", kind)
            case ast.BoolOp(operator, values):
                return _Typed(f"({f' {_SIGNS[type(operator)]} '.join(self.typed(own).text for own in values)})", "bool")
            case ast.Compare(first, operators, others):
                sides = [self.typed(own).text for own in (first, *others)]
                links = (f"{sides[k]} {_SIGNS[type(own)]} {sides[k + 1]}" for k, own in enumerate(operators))
                return _Typed(f"({' && '.join(links)})", "bool")
            case ast.IfExp(test, chosen, other):
                parts = self.typed(chosen), self.typed(other)
                return _Typed(f"({self.typed(test).text} ? {parts[0].text} : {parts[1].text})", _wider(*parts))
            case ast.BinOp(left, operator, right):
                return _operation(type(operator), self.typed(left), self.typed(right))
            case ast.Call(ast.Name(name), arguments, []):
                return self.call(name, list(map(self.typed, arguments)))
        raise SyntaxError(f"not in the kernel's subset: {ast.unparse(node)}")

    def call(self, name: str, arguments: list[_Typed]) -> _Typed:
        listed = ", ".join(own.text for own in arguments)
        if name in self.fields:
            return _Typed(f"(({name}){{{listed}}})", name)
        if name in ("len", "int"):
            return _Typed(f"{listed}.count" if name == "len" else f"((whole){listed})", "int")
        if name.startswith("call_"):
            return _Typed(f"{FUNCTIONS[name.removeprefix('call_')].c}({listed})", "Real")
        if name in ("abs", "min", "max"):
            kind = _wider(*arguments)
            return _Typed(f"f{name}({listed})" if kind == "Real" else f"((whole)f{name}({listed}))", kind)
        return _Typed(f"{name}({', '.join(filter(None, ['memory', listed]))})", self.results[name])


def _wider(*values: _Typed) -> str:
    return "Real" if any(own.type == "Real" for own in values) else values[0].type


def _operation(operator: type[ast.operator], left: _Typed, right: _Typed) -> _Typed:
    if left.type == "Matrix" and (right.type == "Matrix") != (operator is ast.Mult) and operator in _OF_MATRICES:
        return _Typed(f"{_OF_MATRICES[operator]}(memory, {left.text}, {right.text})", "Matrix")
    if "Matrix" in (left.type, right.type) or (operator is ast.Div and _wider(left, right) != "Real"):
        raise SyntaxError(f"C would compute another thing than Python does from {left.text} and {right.text}")
    if operator is ast.Pow:
        return _Typed(f"pow({left.text}, {right.text})", "Real")
    return _Typed(f"({left.text} {_SIGNS[operator]} {right.text})", _wider(left, right))
