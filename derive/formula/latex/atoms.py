"""A formula as TeX sets it: a row of atoms, each with its scripts. Brackets are paired here."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from derive.formula.latex.vocabulary import BRACKETS, CLOSINGS, LETTERS, known_function
from derive.formula.tokens import refusal
from derive.support import input_limits
from derive.support.errors import InputError

Kind = Literal["letter", "number", "word", "sign", "command", "bracket", "table"]
EVALUATED = "\\left."  # the opening of \left. … \right|


@dataclass
class Atom:
    """One thing in a row. A `command` has its arguments in `parts`, and a `bracket` its content."""

    kind: Kind
    text: str  # a Greek letter by its name, a bracket by its opening, a table by its environment
    line: int = 0
    parts: list[list["Atom"]] = field(default_factory=list)
    rows: list[list[list["Atom"]]] = field(default_factory=list)  # a table's cells
    closing: str = ""
    marks: tuple[str, ...] = ()  # accents and fonts
    upright: bool = False
    sub: list["Atom"] | None = None
    sup: list["Atom"] | None = None
    primes: int = 0
    space: int = 0  # before it: 1 for a thin space, and 2 for a quad
    side: str = ""  # "left" or "right", for a bracket or a bar that says which it is

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    def is_letter(self, *texts: str) -> bool:
        """Whether it is one of these letters, with no accent, subscript or prime."""
        return self.kind == "letter" and self.text in texts and not (self.marks or self.sub or self.primes)

    @property
    def has_scripts(self) -> bool:
        return self.sub is not None or self.sup is not None or self.primes > 0

    @property
    def ends_a_value(self) -> bool:
        if self.kind == "word":
            return not known_function(self.text)
        return self.kind != "sign" or self.text in ("!", r"\infty", r"\%", r"\ldots", "|")

    def bare(self) -> "Atom":
        """The atom without its scripts."""
        return replace(self, sub=None, sup=None, primes=0)


def walk(atoms: list[Atom]) -> Iterator[Atom]:
    """These atoms, and all that are inside them."""
    for atom in atoms:
        yield atom
        for inside in (*atom.parts, *(cell for row in atom.rows for cell in row), atom.sub, atom.sup):
            yield from walk(inside or [])


def split(atoms: list[Atom], *signs: str) -> list[list[Atom]]:
    """The runs of atoms between these signs."""
    runs: list[list[Atom]] = [[]]
    for atom in atoms:
        if atom.is_sign(*signs):
            runs.append([])
        else:
            runs[-1].append(atom)
    return runs


def source(atoms: list[Atom], spaced: bool = False) -> str:
    """LaTeX for these atoms, which is the same however they were typed. `spaced` keeps words apart, for people."""
    written, after_word = "", False
    for atom in atoms:
        text = f"\\{atom.text}" if atom.kind == "letter" and f"\\{atom.text}" in LETTERS else atom.text
        if atom.kind == "bracket":
            text += source(atom.parts[0], spaced) + atom.closing
        else:
            text += "".join(f"{{{source(part)}}}" for part in atom.parts)
        for mark in atom.marks:
            text = f"\\{ {'cal': 'mathcal', 'bb': 'mathbb', 'bold': 'mathbf'}.get(mark, mark) }{{{text}}}"
        text += "'" * atom.primes
        for sign, script in (("_", atom.sub), ("^", atom.sup)):
            if script is not None:
                inside = source(script)
                text += sign + (inside if len(inside) == 1 else f"{{{inside}}}")
        apart = written[-1:].isalpha() and text[:1].isalnum() and written.rpartition("\\")[2].isalpha()
        worded = spaced and (after_word or atom.kind == "word") and written[-1:].isalnum() and text[:1].isalnum()
        written += " " * (worded or (apart and "\\" in written)) + text
        after_word = atom.kind == "word"
    return written


def shown(*atoms: Atom) -> str:
    """The source as a message shows it."""
    text = "".join(letter for letter in source(list(atoms), spaced=True) if letter.isprintable())
    return text if len(text) <= 50 else f"{text[:47]}…"


def unbroken(atoms: list[Atom]) -> list[Atom]:
    """One row from several. A sign that is repeated after a break counts once."""
    row: list[Atom] = []
    broken = False
    for atom in atoms:
        if atom.is_sign("&", r"\\"):
            broken = broken or atom.text != "&"
            continue
        if not (broken and row and row[-1].is_sign(atom.text) and atom.is_sign("+", "-", r"\cdot", "=", "<=", ">=")):
            row.append(atom)
        broken = False
    return row


def paired(atoms: list[Atom]) -> list[Atom]:
    """The row with each pair of brackets or bars, and what they hold, as one atom."""
    pairs = _Pairs()
    for atom in atoms:
        pairs.add(atom)
    pairs.drop_blank_openings()
    if pairs.openings:
        opening = pairs.openings[-1].text
        raise refusal("a bar has no partner" if opening == "|" else f"the bracket {opening} is never closed")
    return pairs.rows[0]


class _Pairs:
    """The brackets that are open, and the row inside each."""

    def __init__(self) -> None:
        self.openings: list[Atom] = []
        self.rows: list[list[Atom]] = [[]]

    @property
    def innermost(self) -> str:
        return self.openings[-1].text if self.openings else ""

    def add(self, atom: Atom) -> None:
        if atom.is_sign(*BRACKETS) or (atom.is_sign("|", ".") and atom.side == "left"):
            self.open(replace(atom, text=EVALUATED) if atom.text == "." else atom)
        elif atom.is_sign(".") and atom.side:
            row = self.rows[-1]
            if self.innermost == r"\{" and len(row) == 1 and row[0].kind == "table":
                self.openings.pop()
                self.rows.pop()
                self.rows[-1].append(replace(row[0], text="cases"))
            elif atom.has_scripts:
                raise refusal(r"a script stands on \right., which shows nothing")
        elif atom.is_sign("|", "]") and atom.sub is not None and self.innermost == EVALUATED:
            self.close(atom)
        elif atom.is_sign("|"):
            self.bar(atom)
        elif atom.is_sign(*CLOSINGS):
            self.drop_blank_openings()
            if self.innermost == "|" and not self.openings[-1].side:  # as in P(A | B)
                inside = self.rows.pop()
                self.rows[-1] += [replace(self.openings.pop(), text=r"\mid"), *inside]
            if atom.text not in BRACKETS.get(self.innermost, ""):
                raise refusal(f"the bracket {atom.text} closes nothing")
            self.close(atom)
        else:
            self.rows[-1].append(atom)

    def bar(self, atom: Atom) -> None:
        blank = self.innermost == EVALUATED
        if atom.side:
            self.drop_blank_openings()
        row = self.rows[-1]
        if self.innermost == "|" and (atom.side or (row and row[-1].ends_a_value and not self.openings[-1].side)):
            before = self.rows[-2]
            if row and row[0].is_sign("+", "-") and not atom.side and any(each.text == "|" for each in before[-3:]):
                raise refusal("the bars can be paired in two ways", r"Write \left| and \right|.")
            self.close(atom)
        elif atom.sub is not None:
            row.append(atom)  # the value at a point
        elif atom.side and not (blank and self.openings):
            raise refusal("a bar has no partner")
        elif atom.side:  # as in E[\left. X \right| Y]
            row.append(replace(atom, text=r"\mid"))
        else:
            self.open(atom)

    def open(self, atom: Atom) -> None:
        if atom.has_scripts:
            raise refusal(f"a script stands on the opening {atom.text}")
        if len(self.openings) >= input_limits.FORMULA_DEPTH:
            raise too_deep()
        self.openings.append(atom)
        self.rows.append([])

    def close(self, atom: Atom) -> None:
        opening, inside = self.openings.pop(), unbroken(self.rows.pop())
        whole = replace(opening, kind="bracket", parts=[inside], closing=atom.text)
        self.rows[-1].append(replace(whole, sub=atom.sub, sup=atom.sup, primes=atom.primes))

    def drop_blank_openings(self) -> None:
        r"""A \left. with no value taken at its end only carries a bracket over a line break."""
        while self.innermost == EVALUATED:
            self.openings.pop()
            inside = self.rows.pop()
            self.rows[-1] += inside


def too_deep() -> InputError:
    """The error for a formula past the limit on nesting."""
    return refusal(f"the formula is nested more than {input_limits.FORMULA_DEPTH} deep", "Write it more flatly.")
