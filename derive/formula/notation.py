"""A formula's plain text in mathematical signs, for a line of prose. Nothing here needs SymPy."""

import re

from derive.formula.tokens import canonical

_LETTERS = {canonical(letter): letter for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
_SIGNS = {"-": "−", "**": "^", "*": "·"}


def in_signs(text: str) -> str:
    """`-lambda_LH/Delta^L` as −λ_LH/Δ_L. A state's superscript is lowered, since it would read as a power."""
    lowered = re.sub(r"\^(?=[LH]\b)", "_", text)
    return re.sub(r"[A-Za-z]+|\*\*?|-", lambda word: _LETTERS.get(word[0]) or _SIGNS.get(word[0], word[0]), lowered)
