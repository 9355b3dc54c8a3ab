"""What the unit in a column's heading does to its numbers."""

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
_MEASURES = (
    r"[kcm]?g|t|tonnes?|tons?|lbs?|oz|[hm]?l|lit(?:er|re)s?|gal(?:lon)?s?|bbl|ft|feet|met(?:er|re)s?|[kmg]wh|teu"
)
_PACKS = (
    r"(?:pallet|case|carton|crate|container|bag|barrel|drum|roll|bottle|truck|load|lot|pack)s?|box(?:es)?|batch(?:es)?"
)
_GOODS = (
    rf"(?:\d+[ -]?(?:{_MEASURES}|') ?)?(?:{_PACKS}|teu)|{_MEASURES}"
    r"|(?:sq|cu|square|cubic|linear)\.? ?(?:m|ft|met(?:er|re)s?)|m\^?[23]"
    r"|(?:part|product|good|job|sku|widget|car|vehicle)s?|piece|item|order|pc|ea|each|stück|stk|unités|unidades"
)
# Words that say where the numbers come from, and leave their meaning alone.
_LABELS = (
    r"mean|average|avg|median|estimated?|observed|measured|fitted|survey(?:ed)?|data|total|decimal|n ?= ?\d+|[bnp]"
    r"|1 ?= ?(?:all|yes|true)|0 ?= ?(?:none|no|false)|(?<=of )1|>= ?0|(?:fy|q)\d+|(?:19|20)\d\d|no(?=\.? of)|(?<=\w )s"
    r"|january|february|march|april|may|june|july|august|september|october|november|december"
    r"|customer|arrivals|respondents|those|asked|who|leave|leaving|lost|the|an?|at|as|and"
    r"|backlog|defection|model(?:'s)?(?= units)"
)

_SCALE = re.compile(rf"\b(?:{'|'.join(_SCALE_WORDS)})\b", re.I)
_LETTER = re.compile(rf"\b[{''.join(_SCALE_LETTERS)}]\b")
# 1000s, '000, x1000, 10^3 or 1e3; but not the number in "survey of 1000".
_POWER = re.compile(
    r"(?:^|\b(?:in|x|(?:units|multiples) of) ?|[×*·,$€£'] ?|(?<= )(?=000))"
    r"(?:(?:10\^|10\*\*|1e)\+?(?P<exponent>\d\d?)|(?:1|(?=000))(?P<zeros>0{1,12}))(?:'?s)?(?![\w^.*-])",
    re.I,
)
_TIME = re.compile(rf"\b(?:{_TIMES})\b|^(?:(?-i:s)|[hdwy])$|(?<=/)[shdwy]$", re.I)
_DATE = re.compile(
    rf"\b(?:first|last|past|over|after) (?:\d+|two|three|four|six|twelve) (?:{_TIMES})\b"
    rf"|\b(?:(?:start|end|close) of(?: the)?|this|last) \w+|\b(?:{_TIMES})[ -](?:end|\d+)\b"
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
_HARMLESS = re.compile(rf"(?<!\w)(?:{_GOODS}|{_LABELS})(?!\w)", re.I)
_SIZED_PACK = re.compile(rf"\b\d+[ -]?(?:{_MEASURES}) (?={_PACKS})", re.I)
_PACK_SIZE = re.compile(rf"\b(?:{_PACKS}|units?) of 20\d\d", re.I)  # and not a year
_NO_AMOUNT = re.compile(r"\b(?:time|shares?|fractions?|proportion|ratio|rate|per|(?-i:B))\b", re.I)
_NAMING_LETTER = re.compile(r"\b([^\W\d]{2,})\.? [kKmM]\b|\b[kKmM] ?=")
_PLURAL = re.compile(r"(?:s|en|tage|monate|giorni|settimane)$", re.I)
_KIND_OF_TIME = re.compile(r"\b(?:work(?:ing)?|business|calendar|man|machine|production|supply|demand|cover)\b", re.I)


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

    def joined(self, other: "Unit") -> "Unit":
        """The unit of a column that is given both. A scale that both give counts once."""
        if self.text and self.agrees_with(other) and is_harmless(other.text):
            return self
        both = read_unit(f"{self.text} {other.text}".strip())
        return self._replace(text=both.text) if self.text and self.agrees_with(other) else both


def read_unit(written: str) -> Unit:
    """The meaning of a unit such as "(thousands)", "[%]" or "in weeks"."""
    text = _without_names(_DATE.sub(" ", _tidy(written)).strip())
    rest, percents = re.subn(_PERCENT, " ", text, flags=re.I)
    spelled = [
        next(factor for words, factor in _SCALE_WORDS.items() if re.fullmatch(words, word, re.I))
        for word in _SCALE.findall(rest)
    ]
    short = [_SCALE_LETTERS[letter] for letter in _LETTER.findall(rest)]
    short += [10 ** int(found["exponent"] or len(found["zeros"])) for found in _POWER.finditer(rest)]
    factors, time, divided = spelled + short, bool(_TIME.search(rest)), bool(_DIVIDED.search(rest))
    if time and not divided and names_one_period(rest):  # "second survey" and "day shift" are no times
        time = len(_TIME.findall(rest)) == 1 and is_known(_KIND_OF_TIME.sub(" ", rest))
    unclear = (
        len(factors) > 1
        or (factors and divided)
        or (short and not is_known(text))  # "100 kg" may be a scale, or the model's unit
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


def is_harmless(written: str) -> bool:
    """Whether `read_unit` misses nothing in this text: each word is a unit's, or is known to change no number."""
    text = _DATE.sub(" ", _tidy(written))
    return not _PACK_SIZE.search(written) and (is_known(text) or is_known(_HARMLESS.sub(" ", text)))


def is_understood(written: str, of_amount: bool) -> bool:
    """Whether this text is harmless and fits its column, which holds an amount of product or else an outcome."""
    text = _DATE.sub(" ", _tidy(written)).strip()
    return is_harmless(written) and not _TIME.search(text) and not (of_amount and _NO_AMOUNT.search(text))


def names_one_period(written: str) -> bool:
    """Whether this text has words of time, and all in the singular, as a label has more often than a unit."""
    words = _TIME.findall(written)
    return bool(words) and not any(_PLURAL.search(word) for word in words)


def is_outcome_unit(written: str) -> bool:
    """Whether this text may be the unit of a share or a count, as "[-]" and "% of those asked" may, and "low" not."""
    if is_known(written) or (written[0] in "([" and written[-1] in ")]"):
        return True
    return bool(re.match(rf"(?:{_PERCENT}|{_SHARES})(?!\w)", written, re.I)) and not has_stray_digits(written)


def has_stray_digits(written: str) -> bool:
    """Whether this text holds a number that is no part of a unit, as "2 weeks" does."""
    return bool(re.search(r"(?<![a-z^])\d", _unknown_part(written), re.I))


def _without_names(text: str) -> str:
    """Less what only looks like a scale, as in "10 kg bags", "sq m", "model M", "k = 1" and "units/1"."""

    def unless_scale(found: re.Match[str]) -> str:
        return found[0] if found[1] and is_harmless(found[1]) else found[1] or "="

    return _NAMING_LETTER.sub(unless_scale, _SIZED_PACK.sub(" ", re.sub(r"/ ?1$", "", text)))


def _unknown_part(written: str) -> str:
    return _KNOWN.sub(" ", _TIME.sub(" ", _without_scales(_tidy(written))))


def _without_scales(text: str) -> str:
    return _LETTER.sub(" ", _SCALE.sub(" ", _POWER.sub(" ", text)))


def _tidy(written: str) -> str:
    """In plain characters, without brackets, and with 10³ as 10^3 and 1,000 as 1000."""
    text = unicodedata.normalize("NFKC", re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", written))
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", text.translate(str.maketrans("−–’‘()[]{}_", "--''       ")))
    return " ".join(text.split())
