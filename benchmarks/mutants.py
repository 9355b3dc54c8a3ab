"""One-operator changes in `derive` and `codegen`: of those that alter a result, none may pass `run`.

Mutants are drawn, by seed, from the lines that evaluating a few models executes, since no other can alter a result.
Each is tried in a process of its own, on a copy of the source. Exit status 1 if one passes. Needs `fork`.
"""

import argparse
import ast
import math
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PACKAGES = ("derive", "codegen", "numeric", "hedgepoint")
ALTERED = 2e-9  # relative: twice what the check allows a smooth B
SECONDS = 40
INTEGRATED = {"measures.root": "mean(sqrt(backlog)*orders)", "measures.window": "probability(x + sin(x) > 1)"}
TILTED = {"measures.tail": "mean(max(backlog - 1, 0)^2*exp(0.1*backlog)*(1 + state.down))"}
RISES_IN_HIGH = {"source.0.capacity": 2, "policy.low": [1, -math.inf], "measures.m": "mean(x*state.high)"}
MODELS = [
    ("own_measures", INTEGRATED),
    ("own_measures", INTEGRATED | RISES_IN_HIGH),
    ("bands", {}),
    ("unreliable_plant", {"defection.breakpoints": [], "defection.levels": [0.1], **TILTED}),
    ("staircase", {}),
    ("sigmoid", {}),
]
SWAPS: dict[type, type] = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.BitAnd: ast.BitOr},
    **{ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr, ast.Lt: ast.GtE, ast.GtE: ast.Gt, ast.Gt: ast.GtE},
    **{ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.USub: ast.UAdd, ast.And: ast.Or, ast.Or: ast.And},
}
# A change in these cannot reach the derivation, which is then not repeated.
LATE = ("codegen/evaluator", "codegen/ir", "codegen/targets", "codegen/runtime")


class Mutant(NamedTuple):
    file: str
    line: int
    change: str
    source: str


def backend_for(file: str) -> str:
    if "mpmath" in file:
        return "mpmath"
    return "c" if file.startswith(("codegen/targets/c_", "codegen/ir/schedule")) else "numpy"


def mutants_of(file: str, lines: set[int]) -> Iterator[tuple[str, int, int]]:
    """Each operator on these lines: the file, its line, and its place in a walk of the tree."""
    for place, node in enumerate(ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8")))):
        operator = node.ops[0] if isinstance(node, ast.Compare) else getattr(node, "op", None)
        if (type(operator) in SWAPS or isinstance(operator, ast.Invert)) and node.lineno in lines:
            yield file, node.lineno, place


def mutated(file: str, line: int, place: int) -> Mutant:
    tree = ast.parse((ROOT / file).read_text(encoding="utf-8"))
    node = list(ast.walk(tree))[place]
    before = ast.unparse(node)
    if isinstance(node, ast.Compare):
        node.ops[0] = SWAPS[type(node.ops[0])]()
    elif isinstance(node.op, ast.Invert):
        node.operand = ast.UnaryOp(ast.Invert(), node.operand)
    else:
        node.op = SWAPS[type(node.op)]()
    return Mutant(file, line, f"{before[:70]}  ->  {ast.unparse(node)[:70]}", ast.unparse(tree))


def evaluated(backend: str) -> Iterator[tuple[object, object]]:
    """Each model with its results, or with None if it is refused or the evaluator breaks."""
    import hedgepoint as hp

    for name, settings in MODELS[: 3 if backend == "c" else None]:  # compiling is slow
        model = hp.load(ROOT / "examples" / f"{name}.toml", settings)
        try:
            yield model, hp.evaluate(model, backend)
        except Exception:
            yield model, None


def differs(found: dict[str, float], right: dict[str, float]) -> bool:
    def same(a: float, b: float) -> bool:
        return math.isclose(a, b, rel_tol=ALTERED, abs_tol=1e-280) or (math.isnan(a) and math.isnan(b))

    return not all(same(found.get(key, math.inf), value) for key, value in right.items())


def trial(mutant: Mutant, right: list[dict[str, float]], answer: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    kept = ("derive", "codegen.stability") if mutant.file.startswith(LATE) else ("no module",)
    for name in [name for name in sys.modules if name.split(".")[0] in PACKAGES and not name.startswith(kept)]:
        del sys.modules[name]
    import hedgepoint as hp
    from numeric.independent.comparison import compare

    outcome, backend = "changes no result", backend_for(mutant.file)
    for (model, results), truth in zip(evaluated(backend), right, strict=False):
        if results is None:
            outcome = outcome if outcome == "caught" else "gives no result"
        elif differs(results.flat(), truth):
            # `run` fails whenever this comparison does, and the comparison is far quicker.
            if not compare(model, results).wrong and hp.run(model, backend).passed:
                answer.send(f"PASSED on {Path(model.file).name}")
                return
            outcome = "caught"
    answer.send(outcome)


def outcome_of(mutant: Mutant, copy: Path, right: list[dict[str, float]]) -> str:
    (copy / mutant.file).write_text(mutant.source, encoding="utf-8")
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=trial, args=(mutant, right, sender))
    process.start()
    process.join(SECONDS * (3 if backend_for(mutant.file) == "c" else 1))
    outcome = receiver.recv() if receiver.poll() else "does not end" if process.is_alive() else "gives no result"
    process.kill()
    shutil.copy(ROOT / mutant.file, copy / mutant.file)
    return outcome


def baseline(copy: Path) -> tuple[list[dict[str, float]], dict[str, set[int]]]:
    """The right results, and the lines of `derive` and `codegen` that ran on any backend."""
    lines: dict[str, set[int]] = {}
    prefixes = (f"{copy}/derive/", f"{copy}/codegen/")

    def traced(frame: FrameType, *_: object) -> object:
        if not frame.f_code.co_filename.startswith(prefixes):
            return None
        lines.setdefault(frame.f_code.co_filename.removeprefix(f"{copy}/"), set()).add(frame.f_lineno)
        return traced

    sys.settrace(traced)
    right = [results.flat() for _, results in evaluated("numpy")]
    for backend in ("c", "mpmath"):
        next(evaluated(backend))
    sys.settrace(None)
    return right, lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--under", default="", help="draw only from files whose path holds this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    sys.dont_write_bytecode = True
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for package in PACKAGES:
            shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
        sys.path.insert(0, folder)
        os.environ["HEDGEPOINT_CACHE"] = str(copy / "cache")
        right, lines = baseline(copy)
        places = [own for file in sorted(lines) if arguments.under in file for own in mutants_of(file, lines[file])]
        drawn, counts = random.Random(arguments.seed).sample(places, min(arguments.count, len(places))), Counter[str]()
        for number, mutant in enumerate((mutated(*place) for place in drawn), 1):
            outcome = outcome_of(mutant, copy, right)
            counts[outcome.split(" on ")[0]] += 1
            print(f"{number:4} {outcome:18} {mutant.file}:{mutant.line}  {mutant.change}", file=sys.stderr, flush=True)
    print(f"{len(drawn)} of {len(places)} mutants: {dict(counts)}")
    return int(counts["PASSED"] > 0)


if __name__ == "__main__":
    sys.exit(main())
