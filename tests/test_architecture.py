import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["derive", "codegen", "numeric", "hedgepoint"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offenders(files, forbidden):
    files = list(files)
    assert files
    prefixes = tuple(f"{name}." for name in forbidden)
    return [(path.name, name) for path in files for name in imported(path) if f"{name}.".startswith(prefixes)]


@pytest.mark.parametrize("package", LAYERS[:-1])
def test_imports_run_one_way(package):
    assert offenders((ROOT / package).rglob("*.py"), LAYERS[LAYERS.index(package) + 1 :]) == []


def test_neither_the_derivation_nor_the_generator_reads_the_papers_forms():
    derivation = ("dynamics", "boundaries", "region", "measures", "steady_state", "defection", "bellman")
    files = [*(ROOT / "derive" / f"{name}.py" for name in derivation), *(ROOT / "codegen").rglob("*.py")]
    files.remove(ROOT / "codegen" / "region_forms.py")  # it prints them for the audit, to set beside ours
    assert offenders(files, ["derive.paper"]) == []


def test_the_simulator_shares_nothing_with_the_derivation_or_the_evaluators():
    forbidden = ["derive.steady_state", "derive.dynamics", "derive.region", "codegen.stages", "numeric.evaluator"]
    assert offenders((ROOT / "numeric" / "simulator").rglob("*.py"), forbidden) == []
