"""A tree as text of the formula language, in its written order and with the brackets that it needs."""

from derive.formula.tree import COMPARISONS, Node

_LOOSEST, _BOTH, _RELATION, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(8)
_LEVELS = {"or": _LOOSEST, "and": _BOTH, "not": _BOTH, "+": _SUM, "*": _PRODUCT, "reciprocal": _PRODUCT}
_LEVELS |= {"negative": _SIGNED, "^": _POWER} | dict.fromkeys(COMPARISONS, _RELATION)


def tree_text(node: Node, least: int = _LOOSEST) -> str:
    """The text, in brackets if it binds more loosely than `least`."""
    text = _text(node)
    return f"({text})" if _LEVELS.get(node.kind, _ATOM) < least else text


def _text(node: Node) -> str:
    kind, parts = node.kind, node.arguments
    if not parts:
        return node.text or (kind.capitalize() if kind in ("true", "false") else kind)
    if kind in ("+", "*"):
        first = tree_text(parts[0], _LEVELS[kind] if parts[0].kind != "reciprocal" else _LOOSEST)
        return first + "".join(map(_term if kind == "+" else _factor, parts[1:]))
    if kind in ("or", "and", *COMPARISONS):
        return f" {kind} ".join(tree_text(each, _LEVELS[kind] + 1) for each in parts)
    if kind == "^":
        return f"{tree_text(parts[0], _ATOM)}^{tree_text(parts[1], _ATOM)}"
    if kind in ("negative", "reciprocal", "not"):
        return {"negative": "-", "reciprocal": "1/", "not": "not "}[kind] + tree_text(parts[0], _POWER)
    if kind == "piecewise" and parts[1:]:
        flat = [each for piece in parts for each in reversed(piece.arguments)]
        return f"piecewise({', '.join(map(tree_text, flat[:-2] + flat[-1:] if flat[-2].kind == 'true' else flat))})"
    if kind in ("diff", "limit"):  # their ranges are written flat
        side = [f"'{parts[1].text}'"] * bool(parts[1].text)
        inside = [tree_text(each) for each in (parts[0], *(each for span in parts[1:] for each in span.arguments))]
        return f"{kind}({', '.join(inside + side)})"
    return f"{ {'tuple': '', 'call': node.text}.get(kind, kind) }({', '.join(map(tree_text, parts))})"


def _term(node: Node) -> str:
    sign, part = ("-", node.arguments[0]) if node.kind == "negative" else ("+", node)
    return f" {sign} {tree_text(part, _PRODUCT)}"


def _factor(node: Node) -> str:
    return f"/{tree_text(node.arguments[0], _POWER)}" if node.kind == "reciprocal" else f"*{tree_text(node, _POWER)}"
