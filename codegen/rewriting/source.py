"""A form as a function in NumPy or in C, which does the same operations in the same order."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce

from codegen.ir.names import identifier
from codegen.rewriting.algebra.trees import TRUE, call, mapped, replaced, subtrees
from derive.formula.functions import FUNCTIONS
from derive.formula.syntax import names, parse_entry
from derive.formula.tree import CONDITIONS, Node
from derive.formula.tree_text import tree_text

_FUNCTION = "stable"
_TAKEN = (_FUNCTION, "special", "fmin", "fmax", "float", "NAN")
_IN_NUMPY = {"min": "minimum", "max": "maximum"} | {word: f"logical_{word}" for word in ("and", "or", "not")}
_PI = "3.141592653589793"


class _Lacking(Exception):
    """The language has no such function."""


def numpy_source(form: Node, variables: Sequence[str]) -> str:
    """A Python function of numbers or arrays."""
    arguments, lines = _statements(form, variables)
    texts = [(name, tree_text(_in_numpy(own)).replace("^", "**")) for name, own in lines]
    body = [f"{name} = {text}" if name else f"return {text}" for name, text in texts]
    return "\n".join(
        [
            "import numpy as np",
            *["from scipy import special"] * any("special." in own for own in body),
            f'\n\n@np.errstate(all="ignore")\ndef {_FUNCTION}({", ".join(arguments)}):',
            *(f"    {line}" for line in [*(f"{own} = np.asarray({own}, float)" for own in arguments), *body]),
        ]
    )


def c_source(form: Node, variables: Sequence[str]) -> str | None:
    """A C99 function, or None if libm lacks something that the form calls."""
    arguments, lines = _statements(form, variables)
    try:
        texts = [(name, _c_text(own)) for name, own in lines]
    except _Lacking:
        return None
    body = (f"    const double {name} = {text};" if name else f"    return {text};" for name, text in texts)
    signature = f"double {_FUNCTION}({', '.join(f'double {own}' for own in arguments) or 'void'})"
    return "\n".join(["#include <math.h>\n", signature, "{", *body, "}"])


def _statements(form: Node, variables: Sequence[str]) -> tuple[list[str], list[tuple[str, Node]]]:
    """Safe names for the variables; then a named tree for each part that repeats, and a nameless one for the result."""
    taken = list(_TAKEN)

    def fresh(wish: str) -> Node:
        taken.append(next(own for count in range(999) if (own := wish + "_" * count) not in taken))
        return Node("name", text=taken[-1])

    renamed = {Node("name", text=own): fresh(identifier(own)) for own in variables}
    lines = [("", replaced(form, renamed))]
    while True:
        counts = Counter(own for _, tree in lines for own in subtrees(tree) if _is_worth_a_name(own))
        if not (repeated := [own for own, count in counts.items() if count > 1]):
            break
        part, name = max(repeated, key=lambda own: len(list(subtrees(own)))), fresh(f"part_{len(lines)}")
        lines = [(own, replaced(tree, {part: name})) for own, tree in lines] + [(name.text, part)]
    ordered: list[tuple[str, Node]] = []
    while lines:  # each line after those that it uses
        ordered.append(next(own for own in reversed(lines) if not names(own[1]) & {name for name, _ in lines}))
        lines.remove(ordered[-1])
    return [own.text for own in renamed.values()], ordered


def _is_worth_a_name(node: Node) -> bool:
    return bool(node.arguments) and node.kind not in (*CONDITIONS, "tuple", "negative", "reciprocal")


def _named(function: str, *arguments: Node) -> Node:
    return Node("call", arguments, function)


def _common(node: Node, has: bool) -> Node | None:
    """What both languages write in other terms: a logarithm to a base, or a function by its definition."""
    if node.kind == "log" and len(node.arguments) == 2:
        return call("*", call("log", node.arguments[0]), call("reciprocal", call("log", node.arguments[1])))
    if node.kind not in FUNCTIONS or has:
        return None
    if not (function := FUNCTIONS[node.kind]).definition:
        raise _Lacking
    formal = (Node("name", text=own) for own in function.arguments)
    return replaced(parse_entry(function.definition), dict(zip(formal, node.arguments, strict=True)))


def _literal(node: Node) -> Node:
    return node._replace(text=repr(float(node.text))) if node.kind == "number" else node


def _in_numpy(node: Node) -> Node:
    function = FUNCTIONS.get(node.kind)
    if other := _common(node, bool(function and (function.numpy or function.scipy or function.c))):
        return _in_numpy(other)
    node = mapped(_literal(node), _in_numpy)
    if node.kind == "piecewise":
        return reduce(_chosen_in_numpy, reversed(node.arguments), Node("name", text="np.nan"))
    if function:
        name = f"np.{function.numpy}" if function.numpy else f"special.{function.scipy or function.c}"
        return _named(name, *node.arguments)
    if node.kind in _IN_NUMPY:
        joined = f"np.{_IN_NUMPY[node.kind]}"
        return (
            reduce(lambda a, b: _named(joined, a, b), node.arguments)
            if node.kind != "not"
            else _named(joined, *node.arguments)
        )
    return Node("name", text="np.pi") if node.kind == "pi" else node


def _chosen_in_numpy(rest: Node, piece: Node) -> Node:
    value, condition = piece.arguments
    return value if condition == TRUE else _named("np.where", condition, value, rest)


def _c_text(node: Node) -> str:
    return tree_text(_in_c(node)).replace(" and ", " && ").replace(" or ", " || ")


def _in_c(node: Node) -> Node:
    function = FUNCTIONS.get(node.kind)
    if node.kind == "sign":
        return Node("name", text="({0} > 0 ? 1.0 : {0} < 0 ? -1.0 : 0.0)".format(f"({_c_text(*node.arguments)})"))
    if other := _common(node, bool(function and function.c)):
        return _in_c(other)
    if node.kind == "piecewise":
        pieces = [(_c_text(value), condition) for value, condition in (own.arguments for own in node.arguments)]
        last = pieces.pop()[0] if pieces[-1][1] == TRUE else "NAN"
        return Node("name", text=f"({''.join(f'{_c_text(when)} ? {value} : ' for value, when in pieces)}{last})")
    node = mapped(_literal(node), _in_c)
    if node.kind in ("min", "max"):
        return reduce(lambda a, b: _named(f"f{node.kind}", a, b), node.arguments)
    if name := function.c if function else {"^": "pow", "not": "!"}.get(node.kind):
        return _named(name, *node.arguments)
    return Node("number", text=text) if (text := {"pi": _PI, "true": "1", "false": "0"}.get(node.kind)) else node
