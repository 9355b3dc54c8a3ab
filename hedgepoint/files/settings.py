"""Changes from `--set`, made to a model file's document before it is read as a model."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from derive.formula.tokens import canonical
from derive.support.errors import Fault, InputError, quoted
from hedgepoint.files.reading import parse_toml, typed

Settings = Iterable[str] | Mapping[str, Any]

FORMS = {
    "steps": ("breakpoints", "levels"),
    "formula": ("formula", "parameters", "steps", "step_width"),
    "table": ("table", "between"),
}
_TEXT_KEYS = ("name", "formula", "table", "between")


def read_settings(settings: Settings) -> tuple[dict[str, Any], list[Fault]]:
    """The value for each key, and the settings that cannot be understood."""
    if isinstance(settings, Mapping):
        return {str(key): _copied(value) for key, value in settings.items()}, []
    values: dict[str, Any] = {}
    faults = []
    for setting in [settings] if isinstance(settings, str) else settings:
        key, _, text = (part.strip() for part in str(setting).partition("="))
        if key and text:
            values.pop(key, None)  # so that a repeated key takes effect in its last place
            values[key] = _value(key, text)
        else:
            faults.append(Fault("--set", f"{quoted(setting)} is not KEY=VALUE", "Write --set demand.high=1.6."))
    return values, faults


def apply_settings(document: dict[str, Any], values: Mapping[str, Any]) -> list[Fault]:
    """Change the document. Naming another form of defection drops the keys of the file's own form."""
    defection = document.get("defection")
    for form in FORMS.values():
        if f"defection.{form[0]}" in values and isinstance(defection, dict):
            document["defection"] = {key: value for key, value in defection.items() if key in form}
    faults: list[Fault] = []
    for key, value in values.items():
        try:
            _assign(document, key, value)
        except InputError as error:
            faults += error.faults
    return faults


def _value(key: str, text: str) -> Any:
    is_text = key.rpartition(".")[2] in _TEXT_KEYS and ".parameters." not in key
    is_text |= key.startswith("measures.")
    if is_text and text[0] not in "\"'":
        return text
    try:
        return typed(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        pass
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        return text


def _copied(value: Any) -> Any:
    """The value with lists and dictionaries of its own, so that later settings do not change the caller's."""
    if isinstance(value, Mapping):
        return {str(key): _copied(entry) for key, entry in value.items()}
    return [_copied(entry) for entry in value] if isinstance(value, list | tuple) else value


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    words = key.split(".")
    place: Any = document
    for depth, word in enumerate(words):
        above = ".".join(words[:depth])
        slot: str | int
        if isinstance(place, list):
            slot = _position(place, word, key, above)
            if slot == len(place):
                place.append({})
        elif isinstance(place, dict) and not word.isdecimal():
            slot = next((name for name in place if canonical(name) == canonical(word)), word)
            place.setdefault(slot, [] if re.fullmatch(r"\d+", "".join(words[depth + 1 : depth + 2])) else {})
        else:
            raise InputError(Fault(f"--set {key}", f"{above or 'the model'} has no part {word}", "Check the key."))
        if depth == len(words) - 1:
            place[slot] = value
        place = place[slot]


def _position(entries: list[Any], word: str, key: str, above: str) -> int:
    """An index, which may be one past the end, or the index of the source with this name."""
    if word.isdecimal() and len(word) < 10 and int(word) <= len(entries):
        return int(word)
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and entry.get("name") == word:
            return index
    fix = f"Count from 0, up to {len(entries) - 1}." if entries else f"Set the whole list, as in {above}=[4, -inf]."
    raise InputError(Fault(f"--set {key}", f"{above} has no entry {word}", fix))
