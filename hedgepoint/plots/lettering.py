"""A user's text in a picture: never markup, and in a font that has its letters."""

import warnings
from functools import lru_cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from derive.support.errors import HedgepointWarning, quoted
from derive.support.escaping import one_line


def literal(text: str) -> str:
    """The text as Matplotlib must be given it. A letter that no font has becomes its code point, with a warning."""
    text = "\n".join(map(one_line, text.split("\n")))
    if lacking := _fallbacks(text)[1]:
        cause = f"no installed font has every letter of {quoted(text)}, so the picture gives their code points"
        warnings.warn(f"{cause}. Install one, and delete Matplotlib's font cache.", HedgepointWarning, stacklevel=2)
        text = "".join(f"[U+{ord(letter):04X}]" if letter in lacking else letter for letter in text)
    # A legend leaves out a label that starts with an underscore, so a space of no width goes first.
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def lettered(figure: Figure) -> Figure:
    """The figure, with further fonts for each text whose letters the usual one lacks."""
    for text in figure.findobj(Text):
        if further := [own for own in _fallbacks(text.get_text())[0] if own not in text.get_fontfamily()]:
            text.set_fontfamily([*text.get_fontfamily(), *further])
    return figure


def _fallbacks(text: str) -> tuple[list[str], frozenset[str]]:
    """The font families that the text needs beside the usual one, and the letters that none has."""
    if text.isascii():
        return [], frozenset()
    lacking, chosen = frozenset(text.replace("\n", "")), []
    if not (lacking := lacking - _found(font_manager.findfont(FontProperties()), lacking)):
        return [], lacking
    files = _installed()
    while lacking:
        best = max(files, key=lambda family: (len(_found(files[family], lacking)), "Sans" in family))
        if not (found := _found(files[best], lacking)):
            break
        chosen.append(best)
        lacking -= found
    return chosen, lacking


def _installed() -> dict[str, str]:
    """Each family's plainest file. The Last Resort font is left out, since its letters are placeholders."""
    entries = sorted(
        font_manager.fontManager.ttflist, key=lambda own: (own.style == "normal", own.weight == 400, own.fname)
    )
    return {own.name: own.fname for own in entries if "LastResort" not in own.name.replace(" ", "")}


@lru_cache(maxsize=4096)
def _found(file: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):  # it has been removed, or cannot be read
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
