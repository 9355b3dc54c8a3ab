import subprocess
from dataclasses import replace

import pytest
from paths import CASES

import hedgepoint as hp
from codegen.chain.source import chain_signature, chain_source
from codegen.chain.translation import to_c
from codegen.spec import Spec
from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.n_state.steady_state import derive_chain
from numeric.backends import backend

RUSH = hp.load(CASES / "chains" / "rush_and_breakdowns.toml")


@pytest.mark.parametrize("target", ["c", "numpy"])
def test_a_change_of_the_dynamics_reaches_the_evaluator(target, monkeypatch):
    """Half as many customers leave."""
    expected = hp.evaluate(replace(RUSH, defection=hp.Steps([-1, -2.5], [0.3, 0.4, 0.5]), backlog_cost=0), target)
    changed = derive_chain(Dynamics(orders=s.demand * (1 - s.defection / 2)))
    program = chain_source(changed, Spec(chain=True), target), backend.executed(chain_signature(Spec(chain=True)))
    monkeypatch.setattr(backend, "generated", lambda *_: program)
    found = hp.evaluate(replace(RUSH, defection=hp.Steps([-1, -2.5], [0.6, 0.8, 1]), backlog_cost=0), target)
    assert found.profit == pytest.approx(expected.profit, rel=1e-13)


@pytest.mark.parametrize(
    "body", ["return a / 2", "m += m", "a = 0.5", "return [own for own in range(a)]", "a, b = 1, 2", "return m * m"]
)
def test_what_c_would_compute_otherwise_is_not_translated(body):
    with pytest.raises(SyntaxError):
        to_c(f"def f(a: int, m: Matrix) -> Real:\n    {body}\n", "")


def test_standalone_files(tmp_path):
    model = replace(RUSH, measures={"deep": "probability(backlog > 0.75)"})
    expected = hp.compile(model, "numpy")(holding_cost=0.2)
    for target in ("numpy", "mpmath"):
        [path] = hp.generate(model, target, tmp_path / target)
        exec(path.read_text(encoding="utf-8"), names := {})
        found = names["evaluate"](holding_cost=0.2, **({"digits": 15} if target == "mpmath" else {}))
        assert [float(found["profit"]), float(found["measures"]["deep"])] == pytest.approx(
            [expected.profit, expected.measures["deep"]], rel=1e-13
        )
    source, header = hp.generate(model, "c", tmp_path)
    name = "rush_and_breakdowns"
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "{header.name}"\nint main(void) {{ {name}_inputs in = {name}_defaults;\n'
        f"{name}_results out; in.holding_cost = 0.2; int status = {name}_evaluate(&in, &out);\n"
        'printf("%.17g %.17g", out.profit, out.measure_deep); return status; }\n'
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["cc", *flags, source.name, "main.c", "-o", "main", "-lm"], cwd=tmp_path, check=True)
    printed = list(map(float, subprocess.check_output([tmp_path / "main"]).split()))
    assert printed == pytest.approx([expected.profit, expected.measures["deep"]], rel=1e-13)


def test_a_choice_as_the_end_of_a_loop_keeps_its_brackets():
    source = "def f(a: int) -> int:\n    for b in range(a if a > 0 else 0):\n        a += 0\n    return a\n"
    assert "b < ((a > 0) ? a : 0);" in to_c(source, "")
