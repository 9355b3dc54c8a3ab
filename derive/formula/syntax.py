"""The grammar of formulas and claims. Text becomes a checked tree, and is never executed. SymPy is not needed."""

from collections.abc import Callable
from functools import cache, lru_cache

from derive.formula.calls import Dialect, call, condition, value
from derive.formula.tokens import Token, refusal, tokens
from derive.formula.tree import CALCULUS, COMPARISONS, CONDITIONS, Node, check_size
from derive.support import input_limits
from derive.support.errors import InputError, quoted

VARIABLES = ("x", "backlog", "lead_time")


@lru_cache(maxsize=256)
def parse(text: str, claims: bool = False, functions: frozenset[str] = frozenset()) -> Node:
    """The tree of a formula.

    With `claims`, it may hold calculus, matrices, `oo`, dotted names and calls of `functions`, and be a condition.
    """
    return _checked(text, "claim" if claims else "model", functions)


@lru_cache(maxsize=256)
def parse_measure(text: str, built_in: bool = False) -> Node:
    """The tree of a measure, which may hold `mean`, `probability` and dotted names."""
    return _checked(text, "built-in measure" if built_in else "measure")


def _checked(text: str, dialect: Dialect, functions: frozenset[str] = frozenset()) -> Node:
    if len(text) > input_limits.FORMULA_LENGTH:
        raise refusal(
            f"the formula is longer than {input_limits.FORMULA_LENGTH:,} characters", "A table may serve better."
        )
    if not text.strip():
        raise refusal("the formula is empty")
    tree = _Parser(text, dialect, functions).whole()
    if not (dialect == "claim" and is_condition(tree)):
        value(tree)
    check_size(tree, parse_entry)
    return tree


@cache
def parse_entry(text: str, functions: frozenset[str] = frozenset()) -> Node:
    """The tree of an entry in the engine's own tables, such as a function's definition. It may call `functions`."""
    return _Parser(text, "table of functions", functions).whole()


def is_condition(tree: Node) -> bool:
    """Whether the tree is true or false, where otherwise it is a number."""
    return tree.kind in CONDITIONS


def names(tree: Node) -> frozenset[str]:
    """The free names: neither constants, nor the variable of a definite integral, a limit, a sum or a product."""
    if tree.kind == "name":
        return frozenset([tree.text])
    if tree.kind not in CALCULUS:
        return frozenset().union(*map(names, tree.arguments))
    free = names(tree.arguments[0])
    for span in tree.arguments[1:]:
        variable, *ends = span.arguments
        free = free - names(variable) if binds(tree, span) else free | names(variable)
        free = free.union(*map(names, ends))
    return free


def binds(calculus: Node, span: Node) -> bool:
    """Whether the variable of this span means nothing outside the body."""
    return calculus.kind != "diff" and len(span.arguments) > 1


class _Parser:
    """Recursive descent, with a method for each level of precedence, from the loosest."""

    def __init__(self, text: str, dialect: Dialect, functions: frozenset[str] = frozenset()) -> None:
        self.pending = list(tokens(text))[::-1]
        self.dialect, self.functions = dialect, functions
        self.depth = 0

    def whole(self) -> Node:
        tree = self.either()
        if self.pending[-1].kind != "end":
            raise _unexpected(self.pending[-1])
        return tree

    def take(self, *texts: str) -> str:
        return self.pending.pop().text if self.pending[-1].text in texts else ""

    def deeper(self, level: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > input_limits.FORMULA_DEPTH:
            raise refusal(f"the formula is nested more than {input_limits.FORMULA_DEPTH} deep", "Write it more flatly.")
        node = level()
        self.depth -= 1
        return node

    def either(self) -> Node:
        groups = [[self.negation()]]
        while word := self.take("and", "or"):
            if word == "or":
                groups.append([])
            groups[-1].append(self.negation())
        return _joined("or", [_joined("and", group, condition) for group in groups], condition)

    def negation(self) -> Node:
        if self.pending[-1].text == "not":
            following = self.pending[-2]
            if following.kind in ("name", "number") or following.text in ("(", "-"):
                self.pending.pop()
                return Node("not", (condition(self.deeper(self.negation)),))
        left, links = self.terms(), []
        while sign := self.take(*COMPARISONS):
            right = self.terms()
            links.append(Node(sign, (value(left), value(right))))
            left = right
        return _joined("and", links, condition) if links else left

    def terms(self) -> Node:
        terms = [self.factors()]
        while sign := self.take("+", "-"):
            term = self.factors()
            terms.append(term if sign == "+" else Node("negative", (value(term),)))
        return _joined("+", terms, value)

    def factors(self) -> Node:
        factors = [self.power()]
        while sign := self.take("*", "/"):
            factor = self.power()
            factors.append(factor if sign == "*" else Node("reciprocal", (value(factor),)))
        return _joined("*", factors, value)

    def power(self) -> Node:
        if sign := self.take("+", "-", "√"):
            operand = value(self.deeper(self.power))
            return operand if sign == "+" else Node("negative" if sign == "-" else "sqrt", (operand,))
        base = self.atom()
        return Node("^", (value(base), value(self.deeper(self.power)))) if self.take("^") else base

    def atom(self) -> Node:
        token = self.pending.pop()
        if token.kind in ("number", "text"):
            return Node(token.kind, text=token.text.strip("'\""))
        if token.kind == "name":
            if self.take("("):
                if token.text in self.functions:
                    return Node("call", tuple(map(value, self.bracketed(token))), token.text)
                return call(token.text, self.bracketed(token), self.dialect, token.place)
            if "." in token.text and self.dialect == "model":
                raise refusal(f"{quoted(token.text)} has a dot in its name", place=token.place)
            constant = token.text == "pi" or (token.text == "oo" and self.dialect == "claim")
            return Node(token.text) if constant else Node("name", text=token.text)
        if token.text == "(":
            inside = self.bracketed(token)
            return inside[0] if len(inside) == 1 else Node("tuple", tuple(inside))
        if token.kind == "end":
            raise refusal("the formula ends too soon", "A number or a name must follow the last sign.")
        raise refusal(f"a number or a name is missing before {token.text!r}", place=token.place)

    def bracketed(self, opening: Token) -> list[Node]:
        inside = [self.deeper(self.either)]
        while self.take(","):
            if [token.text for token in self.pending[-2:]] == ["==", "dir"] and self.pending[-3].kind == "text":
                del self.pending[-2:]  # SymPy's way to name the side of a limit
            inside.append(self.deeper(self.either))
        if self.pending[-1].kind == "end":
            raise refusal("a bracket is never closed", "Add the missing ).", opening.place)
        if not self.take(")"):
            raise _unexpected(self.pending[-1])
        return inside


def _joined(kind: str, parts: list[Node], checked: Callable[[Node], Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(kind, tuple(map(checked, parts)))


def _unexpected(token: Token) -> InputError:
    fixes = {
        ")": "It closes no bracket.",
        ",": "Decimals take a point, as in 0.5.",
        "if": "Write if(condition, then, else).",
    }
    fix = fixes.get(token.text, "Write every product with *, as in 2*x, and every function with brackets.")
    return refusal(f"{quoted(token.text)} is out of place", fix, token.place)
