"""A user's claim, checked when it is made, and the statement that it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.formula.language import from_sympy
from derive.formula.syntax import is_condition, names, parse
from derive.formula.tokens import canonical, is_name
from derive.prover.claim_text import read_statement
from derive.prover.statement import Point, Statement
from derive.support.errors import Fault, InputError, nearest, quoted
from derive.two_state import claim_names
from derive.two_state.steady_state import derive_steady_state
from numeric.model import Model, Typed
from numeric.symbolic.exact_model import as_firm, closed_form, ranges

_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<=", "nonzero": "!="}


@dataclass(frozen=True)
class Claim:
    """The claim that `left` equals `right` wherever `assume` holds, for `verify` to decide.

    Symbols are real. A SymPy symbol's own sign and wholeness are assumed too.

    Args:
        left: A formula, as text or a SymPy expression. It is kept as text.
        right: The same.
        assume: Conditions, in either form.
        name: The name of its verdict.
        integers: The symbols that are whole numbers.
        model: The model to which names such as `model.profit` refer.
        symbols: Your own names for inputs of the derivation (`derived.x`) or of the model (`policy.low.0`).

    Raises:
        InputError: If a part cannot be read.

    Example:
        >>> import hedgepoint as hp
        >>> claim = hp.Claim("sqrt(x^2)", "x", assume=["x >= 0"], name="root")
        >>> hp.verify(claim)["root"].verdict
        'proved'
    """

    left: Any
    right: Any
    assume: Sequence[Any] = ()
    name: str = ""
    integers: Sequence[str] = ()
    model: Model | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        assume = list(self.assume) if isinstance(self.assume, list | tuple) else [self.assume]
        declared = [symbol for part in (self.left, self.right, *assume) for symbol in _declared(part)]
        assume += [condition for symbol in declared for condition in _sign_of(symbol)]
        parts = {"left": self.left, "right": self.right} | {f"assume.{k}": part for k, part in enumerate(assume)}
        texts, faults = [], self._other_faults()
        for key, part in parts.items():
            try:
                texts.append(_checked_text(part, key.startswith("assume")))
            except InputError as error:
                faults += [Fault(key, fault.cause, fault.fix) for fault in error.faults]
        if faults:
            raise InputError(*faults)
        whole = (*self.integers, *(from_sympy(symbol) for symbol in declared if symbol.is_integer))
        checked: dict[str, Any] = {"left": texts[0], "right": texts[1], "assume": tuple(dict.fromkeys(texts[2:]))}
        checked |= {"integers": tuple(dict.fromkeys(map(canonical, whole)))}
        checked |= {"symbols": {key: canonical(str(name)) for key, name in self.symbols.items()}}
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def statement(self) -> Statement:
        """The claim in SymPy's terms, with the conditions under which the engine's names mean what they do."""
        used = frozenset().union(*(names(parse(text, True)) for text in (self.left, self.right, *self.assume)))
        meanings: dict[str, Expr] = {name: Symbol(name, integer=True) for name in self.integers}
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
                firm = as_firm(self.model, own)
                solved = closed_form(
                    self.model, firm, [name.removeprefix("model.") for name in used if name.startswith("model.")]
                )
                meanings |= claim_names.model_names(solved, given["derived.x"], used)
                validity = [*ranges(firm), *solved.conditions]
                conditions += validity
                lemmas, example = claim_names.lemmas(solved, used), firm.numbers
            elif any(name.startswith("model.") for name in used):
                raise InputError(Fault("model", "is missing", "A claim about model.… must name its model."))
            named = sp.Tuple(*(meanings[name] for name in used if name in meanings and "." in name)).free_symbols
            conditions += [each for each in claim_names.sign_conditions(given) if each.free_symbols <= named]
        statement = read_statement(self.left, self.right, self.assume, meanings, conditions)
        return replace(statement, assume=(*statement.assume, *lemmas), example=example, validity=tuple(validity))

    def _other_faults(self) -> list[Fault]:
        faults = [] if isinstance(self.name, str) else [Fault("name", "must be text", "Put it in quotes.")]
        if not isinstance(self.model, Model | None):
            faults.append(Fault("model", "must be a Model"))
        if not isinstance(self.integers, list | tuple) or not all(map(_is_plain_name, self.integers)):
            faults.append(Fault("integers", "must be a list of names", 'Write it as ["n", "k"].'))
        if not isinstance(self.symbols, Mapping):
            return [*faults, Fault("symbols", "must be a table", 'Write it as {"policy.low.0" = "Z"}.')]
        for key, name in self.symbols.items():
            if not _is_plain_name(name.name if isinstance(name, Symbol) else name):
                faults.append(Fault(f"symbols.{key}", f"{quoted(name)} cannot name a symbol"))
            if key not in claim_names.INPUTS and (self.model is None or str(key).startswith("derived.")):
                fix = nearest(str(key), claim_names.INPUTS) or "A model's input needs the key `model`."
                faults.append(Fault(f"symbols.{key}", "is not an input of the derivation", fix))
        return faults


def _is_plain_name(name: Any) -> bool:
    return isinstance(name, str) and is_name(name) and "." not in name and canonical(name) not in ("pi", "oo")


def _declared(part: Any) -> list[Symbol]:
    return sorted(part.free_symbols, key=str) if isinstance(part, Basic) else []


def _sign_of(symbol: Symbol) -> list[str]:
    if symbol.is_real is False or (symbol.is_even is not None and symbol.is_integer):
        raise InputError(Fault(symbol.name, "can be assumed real, whole or of one sign, and nothing else"))
    return [f"{from_sympy(symbol)} {sign} 0" for word, sign in _SIGNS.items() if symbol.assumptions0.get(word)][:1]


def _checked_text(part: Any, condition: bool) -> str:
    if condition and (isinstance(part, bool) or part is sp.true or part is sp.false):
        return "0 < 1" if part else "0 > 1"  # SymPy has already decided it from the symbols' own assumptions
    if isinstance(part, bool) or not isinstance(part, str | Basic | Real):
        raise InputError(Fault("", f"{quoted(part)} is not a formula", "Give it as text, in quotes."))
    text = part if isinstance(part, str) else part.text if isinstance(part, Typed) else from_sympy(part)
    if is_condition(parse(text, True)) != condition:
        wanted = "a comparison, such as a < b" if condition else "a number or a formula, not a comparison"
        raise InputError(Fault("", f"{quoted(text)} must be {wanted}"))
    return text
