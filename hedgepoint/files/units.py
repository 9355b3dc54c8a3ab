"""What the unit in a column's heading does to its numbers. A word that is not known here names the product."""

import re
import unicodedata
from typing import NamedTuple

_SCALE_WORDS = {
    "tens": 10,
    "dozens?|doz": 12,
    "hundreds?": 100,
    "thousands?|thous|thsd|ths|tsd|tausend|milliers?|migliaia|k(?:units|pcs)": 1000,
    "lakhs?": 10**5,
    "millions?|millionen|millones|mln|mn|mio": 10**6,
    "crores?": 10**7,
    "billions?|bn": 10**9,
}
_SCALE_LETTERS = {"k": 1000, "K": 1000, "M": 10**6}
_TIMES = (
    "(?:sec|second|min|minute|hr|hour|shift|day|workday|wk|week|fortnight|mo|mth|month|quarter|yr|year|period"
    "|heure|jour|semaine|hora|d[ií]a|semana)s?|stunden|tage|wochen|monate|mois|meses|giorni|settimane"
)
_PERCENT = r"%|per ?cent(?:age)?s?|pct|prozent|pourcent|(?:per|out of) (?:100|hundred)\b|\b0 ?(?:-|to) ?100\b"
_SHARES = r"shares?|fractions?|probability|prob|proportion|ratio|rate|counts?|number|customers|people|bool(?:ean)?"
_NEUTRAL = rf"{_SHARES}|in|of|x|units?|pcs|pieces|items|orders|qty|quantity|time|dimensionless"
_RANGES = r"\b(?:0 ?(?:-|to|\.\.|/|or) ?1|1 ?(?:/|or) ?0|y(?:es)? ?(?:/|or) ?no?|true ?(?:/|or) ?false)\b"

_SCALE = re.compile(rf"\b(?:{'|'.join(_SCALE_WORDS)})\b", re.I)
_LETTER = re.compile(rf"\b[{''.join(_SCALE_LETTERS)}]\b")
# 1000s, '000, x1000, 10^3 or 1e3; but not the number in "survey of 1000".
_POWER = re.compile(
    r"(?:^|\b(?:in|x|(?:units|multiples) of) ?|[×*·,$€£'] ?|(?<= )(?=000))"
    r"(?:(?:10\^|10\*\*|1e)\+?(?P<exponent>\d\d?)|(?:1|(?=000))(?P<zeros>0{1,12}))(?:'?s)?(?![\w^.*-])",
    re.I,
)
_TIME = re.compile(rf"\b(?:{_TIMES})\b|^[shdwy]$|(?<=/)[shdwy]$", re.I)
_DATE = re.compile(
    rf"\b(?:(?:start|end|close) of(?: the)?|this|last) \w+|\b(?:{_TIMES})[ -](?:end|\d+)\b"
    r"|\b(?:\d\d?/){0,2}20\d\d(?:/\d+)*\b",
    re.I,
)
_PER_MILLE = re.compile(r"‰|per ?mil", re.I)
_UNCLEAR = re.compile(
    r"(?:\bper|\bout of|[/÷×*]|\bx) ?\d|10\^|\de-?\d|\d(?-i:[kKM])\b|^(?:log|ln)(?![a-z])|[千万萬億‱]"
    r"|\b(?:m|mm|mil|ppm|bps?|basis points?|(?:ten|hundred|thousand)ths?)\b(?!\^)",
    re.I,
)
_DIVIDED = re.compile(r"\bper\b|\bout of\b|[/÷]", re.I)
_KNOWN = re.compile(rf"{_PERCENT}|{_RANGES}|{_PER_MILLE.pattern}\w*|\b(?:{_NEUTRAL}|per)\b|^1$", re.I)


class Unit(NamedTuple):
    """A unit as it was written, and its meaning. `unclear` says that it changes the numbers, but not plainly how."""

    text: str = ""
    factor: int = 1
    percent: bool = False
    per_mille: bool = False
    time: bool = False
    per_time: bool = False
    unclear: bool = False

    def agrees_with(self, other: "Unit") -> bool:
        """Whether the two mean the same, however they are written."""
        return self[1:] == other[1:]


def read_unit(written: str) -> Unit:
    """The meaning of a unit such as "(thousands)", "[%]" or "in weeks"."""
    text = _DATE.sub(" ", _tidy(written)).strip()
    rest, percents = re.subn(_PERCENT, " ", text, flags=re.I)
    spelled = [
        next(factor for words, factor in _SCALE_WORDS.items() if re.fullmatch(words, word, re.I))
        for word in _SCALE.findall(rest)
    ]
    short = [_SCALE_LETTERS[letter] for letter in _LETTER.findall(rest)]
    short += [10 ** int(found["exponent"] or len(found["zeros"])) for found in _POWER.finditer(rest)]
    factors, time, divided = spelled + short, bool(_TIME.search(rest)), bool(_DIVIDED.search(rest))
    unclear = (
        len(factors) > 1
        or (factors and divided)
        or (short and not is_known(text))  # "10 kg bags" and "size M" are no scales, and "k pallets" is one
        or _UNCLEAR.search(_without_scales(rest))
    )
    return Unit(
        text=written.strip(" ,:()[]") if written.count("(") < 2 else written.strip(),
        factor=factors[0] if factors else 1,
        percent=bool(percents),
        per_mille=bool(_PER_MILLE.search(text)),
        time=time,
        per_time=time and divided,
        unclear=bool(unclear),
    )


def is_known(written: str) -> bool:
    """Whether this text is empty, or holds nothing but words and signs that units are known to have."""
    return not re.search(r"\w", _unknown_part(written))


def is_outcome_unit(written: str) -> bool:
    """Whether this text may be the unit of a share or a count, as "[-]" and "% of those asked" may, and "low" not."""
    if is_known(written) or (written[0] in "([" and written[-1] in ")]"):
        return True
    return bool(re.match(rf"(?:{_PERCENT}|{_SHARES})(?!\w)", written, re.I)) and not has_stray_digits(written)


def has_stray_digits(written: str) -> bool:
    """Whether this text holds a number that is no part of a unit, as "2 weeks" does."""
    return bool(re.search(r"(?<![a-z^])\d", _unknown_part(written), re.I))


def _unknown_part(written: str) -> str:
    return _KNOWN.sub(" ", _TIME.sub(" ", _without_scales(_tidy(written))))


def _without_scales(text: str) -> str:
    return _LETTER.sub(" ", _SCALE.sub(" ", _POWER.sub(" ", text)))


def _tidy(written: str) -> str:
    """In plain characters, without brackets, and with 10³ as 10^3 and 1,000 as 1000."""
    text = unicodedata.normalize("NFKC", re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", written))
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", text.translate(str.maketrans("−–’‘()[]{}_", "--''       ")))
    return " ".join(text.split())
