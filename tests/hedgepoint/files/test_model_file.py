import codecs
import math
import pickle
import random
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy
from paths import CASES

import hedgepoint as hp
from derive.support import input_limits
from numeric import input_keys
from numeric.model import as_typed

STEPS, SIGMOID, UNRELIABLE = (CASES / f"{name}.toml" for name in ("two_subcontractors", "sigmoid", "unreliable_plant"))
INF = math.inf


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "mon modèle.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def faults(path, settings=()):
    with pytest.raises(hp.InputError) as caught:
        hp.load(path, settings)
    assert all(fault.file for fault in caught.value.faults)
    return {fault.key: f"{fault.cause}. {fault.fix}" for fault in caught.value.faults}


def test_a_file_and_python_build_the_same_model():
    model = hp.Model(
        hp.Demand(np.float32(1.5), 0.3, Fraction(1, 20), sympy.Rational(1, 20)),
        [hp.Source("plant", 0.5, np.int64(3)), hp.Source("", 0.3, 2), hp.Source("sub2", 1, np.array(1.0))],
        hp.Steps(np.array([-1, -2, -3]), [0.2, 0.4, 0.55, 0.7]),
        holding_cost=0.1,
        policy=hp.Policy(np.array([3, -0.5, -2.5]), [3, 1, -1.5]),
    )
    assert model == hp.load(STEPS)
    assert {type(input_keys.get(model, key)) for key in input_keys.keys(model)} == {float}


@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_number_is_read_and_changed_by_its_set_name(path):
    model = hp.load(path)
    assert pickle.loads(pickle.dumps(model)) == model
    for key in input_keys.keys(model):
        value = 12 if key == "defection.steps" else input_keys.get(model, key) * 0.999
        changed = input_keys.changed(model, {key: value})
        assert input_keys.get(changed, key) == value
        assert changed == hp.load(path, [f"{key}={value}"])


@pytest.mark.parametrize("key", ["demand.hihg", "demand", "source.9.capacity", "source.0.name", "policy.up.0", ""])
def test_a_key_that_names_no_number(key):
    with pytest.raises(hp.InputError, match="not a number of this model"):
        input_keys.get(hp.load(STEPS), key)


def test_changes_are_checked_together():
    model = hp.load(STEPS)
    assert input_keys.changed(model, {"demand.low": 2, "demand.high": 3}).demand.low == 2
    with pytest.raises(hp.InputError, match=r"defection\.levels\.1"):
        input_keys.changed(model, {"defection.levels.1": 2})


def test_typed_decimals_survive(saved):
    digits = "0.1000000000000000000000000000001"
    model = hp.load(saved(STEPS.read_text().replace("= 0.1", f"= {digits}")), [f"defection.levels.0={digits}"])
    model = pickle.loads(pickle.dumps(input_keys.changed(model, {"demand.high": 2})))
    assert as_typed(model.holding_cost) == as_typed(model.defection.levels[0]) == Fraction(digits)
    assert as_typed(hp.load(STEPS, ["demand.low=1e-999999999"]).demand.low) == 0


@pytest.mark.parametrize(
    "setting",
    [
        "source.0.capacity=0",
        "demand.low=0",
        "demand.low=1.5",
        "defection.breakpoints=[0, -2, -2]",
        "policy.low=[-inf, inf, 2]",
        "source.1.unit_profit=3",
        "source.2.unit_profit=-1",
        "inventory.holding_cost=0",
    ],
)
def test_ordinary_edges_are_accepted_in_silence(setting):
    with warnings.catch_warnings(action="error"):
        assert hp.load(STEPS, [setting]) != hp.load(STEPS)


def test_settings():
    settings = ["inventory.backlog_cost = .5", "source.sub1.name=007", "policy.high.1=−inf", "policy.low.2=[[0, 1]]"]
    model = hp.load(STEPS, settings)
    assert (model.backlog_cost, model.sources[1].name) == (0.5, "007")
    assert model.policy == hp.Policy((3, -0.5, ((0, 1),)), (3, -INF, -1.5))
    assert hp.load(STEPS, ["defection.formula=1 - exp(x)"]).defection == hp.Formula("1 - exp(x)")
    assert hp.load(SIGMOID, {"defection.steps": 10, "defection.step_width": 1.68}).defection.steps == 10
    more = ["source.1.capacity=1", "source.1.unit_profit=2", "policy.low.1=0", "policy.high.1=0"]
    assert hp.load(SIGMOID, more).sources[1] == hp.Source("sub1", 1, 2)


def test_a_greek_letter_is_its_spelled_out_name(saved):
    model = hp.load(saved(SIGMOID.read_text().replace("{gamma", "{γ")), ["defection.parameters.gamma=2"])
    assert model == hp.load(SIGMOID, ["defection.parameters.γ=2"])
    assert input_keys.get(model, "defection.parameters.γ") == model.defection.parameters["gamma"] == 2


def test_bands_are_sorted_and_merged():
    model = hp.load(STEPS, ["policy.high.2=[[2, 3], [-inf, -1], [0, 2], [5, 5], [2.5, 2.7]]"])
    assert model.policy.high[2] == ((-INF, -1), (0, 3))


def test_a_sympy_expression_is_stored_as_text():
    backlog, scale = sympy.symbols("backlog scale", positive=True)
    model = replace(hp.load(SIGMOID), defection=hp.Formula(1 - sympy.exp(-backlog / scale), {scale: 3}))
    assert model.defection == hp.Formula("1 - exp(-backlog/scale)", {"scale": 3})


def test_what_is_unusual_warns_once():
    with pytest.warns(hp.HedgepointWarning, match="not monotone") as caught:
        input_keys.changed(hp.load(STEPS, ["defection.levels.3=0.5"]), {"demand.high": 2})
    assert len(caught) == 1
    with pytest.warns(hp.HedgepointWarning, match="x0: is not used"):
        hp.load(SIGMOID, ["defection.formula=1 - exp(gamma*x)"])


@pytest.mark.parametrize(
    ("path", "setting", "key", "said"),
    [
        (STEPS, "demand.hihg=2", "demand.hihg", "Did you mean high?"),
        (STEPS, "holding_cost=2", "holding_cost", "belongs in [inventory]"),
        (STEPS, "demand.high=nan", "demand.high", "not nan"),
        (STEPS, "demand.high=1e999", "demand.high", "finite"),
        (STEPS, "demand.high=1,6", "demand.high", "decimal point"),
        (STEPS, "demand.high=true", "demand.high", "not True"),
        (STEPS, "demand.low=2", "demand.low", "Swap"),
        (STEPS, "demand.high_to_low=-1", "demand.high_to_low", "above 0"),
        (STEPS, "demand.rate=1", "demand", "both rate and high"),
        (STEPS, "source.2.unit_profit=2.5", "source.2.unit_profit", "falling unit profit"),
        (STEPS, "source.2.name=sub1", "source.2.name", "its own name"),
        (STEPS, "source.0.failure_rate=1", "source.0.repair_rate", "missing"),
        (STEPS, "source.7.capacity=1", "--set source.7.capacity", "up to 2"),
        (STEPS, "defection.levels=[0.2]", "defection.levels", "Give 4"),
        (STEPS, "defection.levels.3=70", "defection.levels.3", "0.35"),
        (STEPS, "defection.breakpoints.0=1", "defection.breakpoints.0", "x = -2"),
        (STEPS, "defection.breakpoints=[-3, -2, -1]", "defection.breakpoints.1", "from 0 downward"),
        (STEPS, "defection.steps=3", "defection", "one form"),
        (STEPS, "policy.low=[1]", "policy.low", "3 sources"),
        (STEPS, "policy.low.1=[0, 1]", "policy.low.1", "Write bands"),
        (STEPS, "policy.low.1=[[1, 0]]", "policy.low.1.0", "lower end first"),
        (STEPS, "demand.high", "--set", "KEY=VALUE"),
        (SIGMOID, "defection.formula=gama*x0", "defection.formula", "Did you mean gamma?"),
        (SIGMOID, "defection.formula=1 - e^x", "defection.formula", "exp(...)"),
        (SIGMOID, "defection.parameters.gama=1", "--set defection.parameters.gama", "Did you mean gamma?"),
        (SIGMOID, "defection.parameters.x=1", "defection.parameters.x", "already has a meaning"),
        (SIGMOID, "defection.steps=10", "defection.step_width", "missing"),
        (UNRELIABLE, "policy.low=[1, 1]", "policy.low", "Write up"),
        (UNRELIABLE, "source.0.repair_rate=0", "source.0.repair_rate", "above 0"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used in the formula")
def test_one_slip_is_one_fault(path, setting, key, said):
    found = faults(path, [setting])
    assert list(found) == [key]
    assert said in found[key]


def test_lead_time_needs_a_plant():
    assert "capacity is 0" in str(faults(SIGMOID, ["source.0.capacity=0", "defection.formula=tanh(lead_time)"]))


def test_all_faults_at_once_and_none_twice(saved):
    text = STEPS.read_text().replace("high_to_low", "high_to_lwo").replace("[inventory]", "[inventry]")
    text = text.replace("capacity = 0.3", "capacity = -1").replace("0.55, ", "")
    assert set(faults(saved(text))) == {"demand.high_to_lwo", "inventry", "source.1.capacity", "defection.levels"}


@pytest.mark.parametrize(
    ("line", "said"),
    [("low = 0,3", "take a point"), ("low = .3", "each side"), ("low = 3/10", "calculation"), ("high = 1", "once")],
)
def test_bad_toml_names_the_line(saved, line, said):
    assert said in faults(saved(STEPS.read_text().replace("low = 0.3", line)))["line 3"]


def test_files_that_are_no_model(saved, tmp_path):
    assert set(faults(saved(""))) == {"demand", "inventory", "source", "defection"}
    assert "not text" in faults(saved(b"\x89PNG\0\0\0\0\0\x81"))[""]
    assert "Did you mean mon modèle.toml?" in faults(tmp_path / "mon modele.toml")[""]
    assert "cannot be read" in faults(tmp_path)[""]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(saved, encoding, ending):
    text = STEPS.read_text().replace("sub1", "Müller – €").replace("\n", ending)
    assert hp.load(saved(text.encode(encoding))) == hp.load(STEPS, ["source.1.name=Müller – €"])


def test_a_stray_byte_spoils_no_other_text(saved):
    model = hp.load(saved(b"# caf\xe9\n" + SIGMOID.read_text().replace("gamma*", "γ×").encode()))
    assert model.defection.formula == "1/(1 + exp(γ×(x - x0)))"


def test_another_code_page_is_doubted(saved):
    with pytest.warns(hp.HedgepointWarning, match="Windows-1252"):
        hp.load(saved(STEPS.read_text().replace("plant", "завод").encode("cp1251")))


def test_a_word_processors_signs(saved):
    text = STEPS.read_text().replace("-", "−").replace(" = ", "\xa0= ").replace('"plant"', "“plant”")
    assert hp.load(saved(codecs.BOM_UTF16_BE + text.encode("utf-16-be"))) == hp.load(STEPS)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: "#" * (input_limits.FILE_BYTES + 1), "MiB"),
        (lambda: "a = " + "[" * 10_000 + "]" * 10_000, "nested"),
        (lambda: "a = " + "9" * 100_000, "digits"),
        (lambda: "a." * 100_000 + "a = 1", "parts"),
        (lambda: "a = [" + "1," * 2_000_000 + "]", "entries"),
        (lambda: "a = " + '"\\' * 200_000, "not valid TOML"),
        (lambda: "[[source]]\n" * (input_limits.SOURCES + 1), "limit"),
    ],
)
def test_past_the_limits(saved, content, said):
    assert said in str(faults(saved(content())))


def test_within_the_limits():
    count = 200_000
    model = hp.Model(
        hp.Demand(2, 1, 1, 1),
        [hp.Source("", 1, 1)] * 200,
        hp.Steps(-np.arange(count), np.linspace(0, 1, count + 1)),
        0.1,
    )
    assert input_keys.changed(model, {"demand.high": 3}).defection is model.defection


def test_loading_needs_no_heavy_library():
    code = "import sys, hedgepoint; hedgepoint.load(sys.argv[1]); sys.exit(bool({'sympy', 'numpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code, SIGMOID]).returncode == 0


VALUES = ["0", "-1", "inf", "nan", "true", '"x"', '""', "[]", "[[]]", "[1, [2]]", "{}", "{a = 1}", "[{}]", "1979-05-27"]
VALUES += ["9" * 400, "0x" + "f" * 3900, "1e-400", '"\\u0000"', "[[1, 2], [0, 3]]"]


@pytest.mark.filterwarnings("ignore::derive.errors.HedgepointWarning")
def test_fuzz_ends_in_a_model_or_a_refusal(saved):
    rng, read = random.Random(3), 0
    texts = [path.read_text() for path in sorted(CASES.glob("*.toml"))]
    words = sorted({*re.findall(r"[a-z_]+", "".join(texts)), "0", "1", "table", "between"})
    for _ in range(2500):
        lines, settings = rng.choice(texts).splitlines(), []
        place, move = rng.randrange(len(lines)), rng.randrange(5)
        if move == 0:
            lines[place] = f"{lines[place].partition('=')[0].strip('[]') or rng.choice(words)} = {rng.choice(VALUES)}"
        elif move == 1:
            lines.insert(rng.randrange(len(lines)), lines.pop(place))
        elif move == 2:
            section = rng.choice(["demand", "source", "source.0", "defection", "defection.parameters", "policy.low"])
            settings = [".".join([section, *rng.choices(words, k=rng.randrange(3))]) + "=" + rng.choice(VALUES)]
        content = bytearray("\n".join(lines).encode())
        if move > 2:
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            model = hp.load(saved(bytes(content)), settings)
        except hp.InputError as error:
            assert str(error)
        else:
            assert not any(math.isnan(input_keys.get(model, key)) for key in input_keys.keys(model))
            read += 1
    assert read > 100  # the damage is light enough that both ends are reached
