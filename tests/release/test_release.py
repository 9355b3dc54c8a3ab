"""What was stored with the first release still opens, and what was written against it still runs."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from oracle import worst_error

import hedgepoint as hp
from hedgepoint.cli import build_parser

RELEASE = Path(__file__).parent
INTERFACE = json.loads((RELEASE / "interface.json").read_text(encoding="utf-8"))


def arguments(name):
    member = hp
    for part in name.split("."):
        member = getattr(member, part)
    return list(inspect.signature(member).parameters.values())


def flags(command):
    [commands] = build_parser(command)._subparsers._group_actions
    return sorted(commands.choices[command]._option_string_actions)


@pytest.mark.parametrize("name", ["survey", "bands"])
def test_a_stored_model_gives_its_stored_result(name, cli):
    stored, now = (
        json.loads((RELEASE / f"{name}.json").read_text()),
        cli("evaluate", RELEASE / f"{name}.toml", "--json").json,
    )
    assert stored.keys() <= now.keys()
    results = hp.evaluate(hp.load(RELEASE / f"{name}.toml"))
    finite = {key: stored[key] for key in results if key != "source_duration"}
    assert worst_error(results, finite)[0] < 1e-10
    durations = (np.array(own["source_duration"], float) for own in (now, stored))
    np.testing.assert_allclose(*durations, rtol=1e-10)


def test_stored_claims_are_still_proved():
    assert [claim.verdict for claim in hp.verify(hp.load_claims(RELEASE / "claims.toml")).claims] == ["proved"] * 5


def test_no_name_is_public_by_accident():
    assert hp.__all__ == sorted(INTERFACE["names"])
    assert all(getattr(hp, name).__doc__ for name in hp.__all__)


@pytest.mark.parametrize("name", INTERFACE["arguments"])
def test_arguments_keep_their_names_and_places_and_new_ones_are_optional(name):
    released, now = INTERFACE["arguments"][name], arguments(name)
    named = [own for own in now if own.kind is not own.VAR_KEYWORD]
    assert [own.name for own in named[: len(released)]] == [own.rstrip("=") for own in released]
    optional = [own.endswith("=") for own in released] + [True] * (len(named) - len(released))
    assert all(own.default is not own.empty for own, was in zip(named, optional, strict=True) if was)


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags_stay(command):
    assert set(INTERFACE["flags"][command]) <= set(flags(command))


@pytest.mark.parametrize("line", INTERFACE["keys"])
def test_json_keys_stay(line, cli, tmp_path):
    words = [word.format(release=RELEASE, scratch=tmp_path) for word in line.split()]
    assert set(INTERFACE["keys"][line]) <= cli(*words, "--json").json.keys()
