"""Prose made safe for Markdown and for LaTeX. It may hold a user's names, so nothing in it is taken as markup."""

import re
import unicodedata

_LATEX = {letter: f"\\{letter}" for letter in "#$%&_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "§": r"\S{}"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}", "`": "'", '"': "''", "′": "$'$", "−": "$-$", "…": r"\dots{}"}
_LATEX |= {letter: f"${letter}$" for letter in "<>|"}
_LATEX |= {"∫": r"$\int$", "∞": r"$\infty$", "≤": r"$\le$", "≥": r"$\ge$", "→": r"$\to$", "·": r"$\cdot$"}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u0327": "c", "\u030c": "v"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_LATEX |= {letter: rf"$\{name}$" for letter, name in zip("αβγδεζηθικλμνξ", _GREEK.split(), strict=True)}
_LATEX |= {"π": r"$\pi$", "φ": r"$\phi$", "Δ": r"$\Delta$", "Π": r"$\Pi$", "Ψ": r"$\Psi$", "ß": r"\ss{}"}


def one_line(text: str) -> str:
    """The text without line breaks or control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def latex_text(text: str) -> str:
    """Text that pdflatex sets with no extra fonts. A character that it lacks is given by its code point."""
    return "".join(map(_latex_letter, unicodedata.normalize("NFC", one_line(text))))


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"
