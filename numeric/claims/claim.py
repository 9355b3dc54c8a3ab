"""A user's claim, checked when it is made, and the statement that it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.formula.definitions import SHIFT
from derive.formula.language import from_sympy
from derive.formula.syntax import names
from derive.formula.tokens import canonical
from derive.prover.claim_text import read_statement
from derive.prover.statement import Point, Statement
from derive.support.errors import Fault, InputError, nearest, quoted
from derive.two_state import claim_names
from derive.two_state.steady_state import derive_steady_state
from numeric.claims.formulas import Formulas, Relation, is_plain_name
from numeric.model import ModelOrPath, Typed, as_model
from numeric.symbolic.exact_model import as_firm, closed_form, ranges

_MOST_STEPS = 200
_FORMS = "Give `left` and `right`, or `statement`, or `steps`."
_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<=", "nonzero": "!="}


@dataclass(frozen=True)
class Claim:
    """An equation, an inequality or a chain of steps that is to hold wherever `assume` does, for `verify` to decide.

    Give `left` and `right`, or `statement`, or `steps`. Any formula may be LaTeX between dollar signs. Symbols are
    real. A SymPy symbol's own sign and wholeness are assumed too.

    Args:
        left: A formula, as text or a SymPy expression. It is kept as text.
        right: The formula that it equals.
        assume: Conditions, in either form.
        name: The name of its verdict.
        integers: The symbols that are whole numbers.
        model: The model to which names such as `model.profit` refer, or its file's path, which is read at once.
        symbols: Your own names for inputs of the derivation (`derived.x`) or of the model (`policy.low.0`).
        statement: A relation, such as "exp(x) >= 1 + x".
        steps: A formula, and then steps that each start with a relation.
        define: What names, such as "rho", and functions, such as "B(c)", stand for.
        functions: The names of unknown, smooth functions.
        lines: For a claim from a document, the line of each entry of `steps`.

    Raises:
        InputError: If a part cannot be read.

    Example:
        >>> import hedgepoint as hp
        >>> claim = hp.Claim("sqrt(x^2)", "x", assume=["x >= 0"], name="root")
        >>> hp.verify(claim)["root"].verdict
        'proved'
        >>> chain = hp.Claim(steps=["(x + 1)^2", "= x^2 + x + 1", "> x"])
        >>> [link.verdict for link in hp.verify(chain)["1"].steps]
        ['refuted', 'proved']
    """

    left: Any = None
    right: Any = None
    assume: Sequence[Any] = ()
    name: str = ""
    integers: Sequence[str] = ()
    model: ModelOrPath | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)
    statement: str | Basic | None = None
    steps: Sequence[str | Basic] = ()
    define: Mapping[str, str | Basic] | None = None
    functions: Sequence[str] = ()
    lines: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.model is not None:
            object.__setattr__(self, "model", as_model(self.model))
        if faults := self._other_faults():
            raise InputError(*faults)
        assume = list(self.assume) if isinstance(self.assume, list | tuple) else [self.assume]
        define = dict(self.define or {})
        parts = {key: getattr(self, key) for key in ("left", "right", "statement") if getattr(self, key) is not None}
        parts |= {f"steps.{k}": part for k, part in enumerate(self.steps)}
        parts |= {f"define.{key}": part for key, part in define.items()}
        declared = [symbol for part in (*parts.values(), *assume) for symbol in _declared(part)]
        assume += [condition for symbol in declared for condition in _sign_of(symbol)]
        parts |= {f"assume.{k}": part for k, part in enumerate(assume)}
        texts = {}
        for key, part in parts.items():
            try:
                texts[key] = _text(part, key.startswith(("assume", "statement")))
            except InputError as error:
                faults += [Fault(key, fault.cause, fault.fix) for fault in error.faults]
        if faults:
            raise InputError(*faults)
        whole = (*self.integers, *(from_sympy(symbol) for symbol in declared if symbol.is_integer))
        checked: dict[str, object] = {key: texts.get(key) for key in ("left", "right", "statement")}
        checked |= {"assume": tuple(dict.fromkeys(texts[f"assume.{k}"] for k in range(len(assume))))}
        checked |= {"steps": tuple(texts[f"steps.{k}"] for k in range(len(self.steps))), "lines": tuple(self.lines)}
        checked |= {"define": {key: texts[f"define.{key}"] for key in define} or None}
        checked |= {"integers": tuple(dict.fromkeys(map(canonical, whole)))}
        checked |= {"functions": tuple(dict.fromkeys(map(canonical, self.functions)))}
        checked |= {"symbols": {key: canonical(str(name)) for key, name in self.symbols.items()}}
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        self.read()

    def read(self) -> "Reading":
        """The claim's formulas in the plain language. Raises InputError with every fault of theirs."""
        formulas = Formulas(self.define or {}, self.functions)
        values: dict[str, str] = {}
        first = {"left": self.left, "right": self.right, "steps.0": self.steps[0] if self.steps else None}
        for key, text in first.items():
            with formulas.reading(key):
                values |= {key: formulas.value(text)} if text is not None else {}
        links = {"right": Relation(values["left"], "==", values["right"])} if len(values) == 2 else {}
        for k, text in enumerate(self.steps[1:], 1):
            with formulas.reading(f"steps.{k}"):
                before = links[f"steps.{k - 1}"].right if f"steps.{k - 1}" in links else values.get("steps.0", "0")
                links[f"steps.{k}"] = formulas.step(before, text)
        with formulas.reading("statement"):
            chain = [] if self.statement is None else formulas.relations(self.statement)
            links |= {"statement" + f".{k}" * (len(chain) > 1): link for k, link in enumerate(chain, 1)}
        assume = []
        for k, text in enumerate(dict.fromkeys((*self.assume, *formulas.assume))):
            with formulas.reading(f"assume.{k}"):
                assume.append(formulas.condition(text))
                formulas.assumption(assume[-1])
        for key, link in () if formulas.faults else links.items():
            with formulas.reading("" if key == "right" else key):
                formulas.comparisons(link)
        if formulas.faults:
            raise InputError(*formulas.faults)
        return Reading(list(links.values()), assume, formulas)

    def to_prove(self, link: Relation, place: str = "") -> Statement:
        """One link in SymPy's terms, with the conditions under which the engine's names mean what they do.

        `place` is that of an entry, where the link compares matrices.
        """
        links, plain, formulas = self.read()
        comparison, assume = formulas.comparisons(link)[place], [formulas.assumption(each) for each in plain]
        others = (own for each in links if each != link for own in formulas.comparisons(each).values())
        context = [side for own in others for side in own.arguments if not any("." in name for name in names(side))]
        used = frozenset(name for tree in (comparison, *assume) for name in names(tree) if not name.startswith(SHIFT))
        meanings: dict[str, Expr] = {name: Symbol(name, integer=True) for name in (*self.integers, *formulas.integers)}
        own = {key: meanings.get(name, Symbol(name, real=True)) for key, name in self.symbols.items()}
        conditions: list[Basic] = []
        validity: list[Basic] = []
        lemmas: list[Basic] = []
        example: Point = {}
        if any("." in name for name in used):
            derivation = derive_steady_state()
            given = {name: own.pop(name, Symbol(name, real=True)) for name in claim_names.INPUTS}
            if any(name.startswith("derived.") for name in used):
                meanings |= claim_names.derived_names(derivation, given)
            if self.model:
                model = as_model(self.model)
                firm = as_firm(model, own)
                solved = closed_form(
                    model, firm, [name.removeprefix("model.") for name in used if name.startswith("model.")]
                )
                meanings |= claim_names.model_names(solved, given["derived.x"], used)
                validity = [*ranges(firm), *solved.conditions]
                conditions += validity
                lemmas, example = claim_names.lemmas(solved, used), firm.numbers
            elif any(name.startswith("model.") for name in used):
                raise InputError(Fault("model", "is missing", "A claim about model.… must name its model."))
            named = sp.Tuple(*(meanings[name] for name in used if name in meanings and "." in name)).free_symbols
            conditions += [each for each in claim_names.sign_conditions(given) if each.free_symbols <= named]
        statement = read_statement(comparison, assume, meanings, conditions, context)
        statement = replace(statement, substitutions=formulas.substitutions(link))
        return replace(statement, assume=(*statement.assume, *lemmas), example=example, validity=tuple(validity))

    def _other_faults(self) -> list[Fault]:
        faults = [] if isinstance(self.name, str) else [Fault("name", "must be text", "Put it in quotes.")]
        for key, example in (("integers", '["n", "k"]'), ("functions", '["f", "g"]')):
            listed = getattr(self, key)
            if not (isinstance(listed, list | tuple) and all(is_plain_name(n, key == "functions") for n in listed)):
                faults.append(Fault(key, "must be a list of names", f"Write it as {example}."))
        if not (isinstance(self.define, Mapping | None) and all(isinstance(key, str) for key in self.define or ())):
            faults.append(Fault("define", "must be a table", 'Write it as {rho = "lambda/mu"}.'))
        faults += self._form_faults()
        if not isinstance(self.symbols, Mapping):
            return [*faults, Fault("symbols", "must be a table", 'Write it as {"policy.low.0" = "Z"}.')]
        for key, name in self.symbols.items():
            if not is_plain_name(name.name if isinstance(name, Symbol) else name):
                faults.append(Fault(f"symbols.{key}", f"{quoted(name)} cannot name a symbol"))
            if key not in claim_names.INPUTS and (self.model is None or str(key).startswith("derived.")):
                fix = nearest(str(key), claim_names.INPUTS) or "A model's input needs the key `model`."
                faults.append(Fault(f"symbols.{key}", "is not an input of the derivation", fix))
        return faults

    def _form_faults(self) -> list[Fault]:
        if not isinstance(self.steps, list | tuple) or len(self.steps) == 1:
            return [Fault("steps", "must be a list of a formula and its steps", 'Write it as ["(x + 1)^2", "= …"].')]
        if len(self.steps) > _MOST_STEPS:
            return [Fault("steps", f"has more than {_MOST_STEPS} entries", "Make several claims of them.")]
        lines = self.lines if isinstance(self.lines, list | tuple) else [None]
        if not all(isinstance(line, int) for line in lines) or (lines and len(lines) != (len(self.steps) or 1)):
            return [Fault("lines", "must be a whole number for each entry of `steps`")]
        sides = [key for key in ("left", "right") if getattr(self, key) is not None]
        forms = [*sides[:1], *["statement"] * (self.statement is not None), *["steps"] * bool(self.steps)]
        if len(forms) > 1:
            return [Fault(forms[1], f"cannot stand beside `{forms[0]}`", _FORMS)]
        missing = [key for key in ("left", "right") if key not in sides] if sides or not forms else []
        return [Fault(key, "is missing", "" if sides else _FORMS) for key in missing]


class Reading(NamedTuple):
    """A claim's links and assumptions in the plain language, and the reader that knows its definitions."""

    links: list[Relation]
    assume: list[str]
    formulas: Formulas


def _declared(part: Any) -> list[Symbol]:
    return sorted(part.free_symbols, key=str) if isinstance(part, Basic) else []


def _sign_of(symbol: Symbol) -> list[str]:
    if symbol.is_real is False or (symbol.is_even is not None and symbol.is_integer):
        raise InputError(Fault(symbol.name, "can be assumed real, whole or of one sign, and nothing else"))
    return [f"{from_sympy(symbol)} {sign} 0" for word, sign in _SIGNS.items() if symbol.assumptions0.get(word)][:1]


def _text(part: object, condition: bool) -> str:
    if condition and (isinstance(part, bool) or part is sp.true or part is sp.false):
        return "0 < 1" if part else "0 > 1"  # SymPy has already decided it from the symbols' own assumptions
    if isinstance(part, bool) or not isinstance(part, str | Basic | Real):
        raise InputError(Fault("", f"{quoted(part)} is not a formula", "Give it as text, in quotes."))
    return part if isinstance(part, str) else part.text if isinstance(part, Typed) else from_sympy(part)
