"""The whole program for chains in each target, with the same `solve` as every other program has."""

import ast
import re
from importlib.resources import files
from textwrap import indent

from codegen.chain.formulas import bodies
from codegen.chain.translation import to_c
from codegen.spec import FLOAT64_ROUNDING, Spec, Status, Target
from codegen.toolchain.compiler import CompilerError
from derive.formula.functions import FUNCTIONS, Function
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.n_state.steady_state import ChainDerivation

MODULES = ("firm", "regions", "slabs", "moments", "edges", "panels", "tallies", "solution")

SIZES = ("demand_count", "source_count", "step_count", "row_count", "end_count", "unreliable_count", "state_count")
# The length of each input and output, or None for a number. The inputs are the fields of the kernel's `Inputs`.
_INPUTS = {"demand_rates": "demand_count", "switching": "demand_count * demand_count"}
_INPUTS |= dict.fromkeys(("capacity", "unit_profit", "failure_rate", "repair_rate"), "source_count")
_INPUTS |= {"holding_cost": "None", "backlog_cost": "None", "breakpoints": "step_count - 1", "levels": "step_count"}
_INPUTS |= {"z": "row_count * source_count * end_count", "unreliable": "unreliable_count", "policy_row": "state_count"}
_INPUTS["label"] = "state_count"
_OUTPUTS = {key: "source_count" if key in SOURCE_KEYS else "None" for key in ("status", *RESULT_KEYS)}

_BY_NAME = '''

def by_name(row, sizes):
    """The outputs in a row of the kernel's. Those that it lacks are NaN."""
    values, outputs = iter(row[0]), {}
    for name, length in layout(**sizes)[1].items():
        outputs[name] = next(values, NAN) if length is None else [next(values, NAN) for _ in range(length)]
    return outputs
'''
_SOLVE = {
    "numpy": f'''

def solve(**arguments):
    """The outputs, with a last axis over the rows. So has each input, of length 1 if all rows share it."""
    sizes = {{name: arguments[name] for name in SIZES}}
    columns = [np.atleast_2d(arguments[name]) for name in Inputs._fields]
    rows = []
    for row in range(max(own.shape[1] for own in columns)):
        given = Inputs(*(own[None, :, row % own.shape[1]] for own in columns))
        rows.append(by_name(solve_row(given, sizes["end_count"], *[np.float64({FLOAT64_ROUNDING!r})] * 2), sizes))
    return {{name: np.array([own[name] for own in rows], float).T for name in rows[0]}}
''',
    "mpmath": '''

def solve(mp, epsilon, input_rounding, **arguments):
    """The outputs of one row. Only one thread may run this at a time."""
    global ZERO, arithmetic_now, raised
    ZERO, arithmetic_now, raised = mp.zero, mp, mp.pow
    sizes = {name: arguments[name] for name in SIZES}
    given = Inputs(*(np.array(arguments[name], object).reshape(1, -1) for name in Inputs._fields))
    return by_name(solve_row(given, sizes["end_count"], epsilon, input_rounding), sizes)
''',
}
_SOLVE_IN_C = """
/* One input or output of a batch: entry i of row r is data[r·row_step + i·item_step]. A null output is skipped. */
typedef struct {{ double *data; ptrdiff_t row_step, item_step; }} column;

static Matrix loaded(arena *memory, column from, whole length, whole row)
{{
    const Matrix values = unset(memory, 1, length);
    for (whole item = 0; item < length; item++)
        values.data[item] = from.data[row * from.row_step + item * from.item_step];
    return values;
}}

static void solve_rows(arena *memory, const ptrdiff_t *sizes, const column *inputs, const column *outputs, whole rows)
{{
{sizes}
    const whole lengths[] = {{{outputs}}};
    for (whole row = 0; row < rows; row++) {{
        memory->now = (mark){{&memory->first, 0}};
        const Inputs given = {{
{inputs}
        }};
        const Matrix results = solve_row(memory, given, end_count, {epsilon!r}, {epsilon!r});
        for (whole output = 0, place = 0; output < {count}; place += lengths[output++])
            for (whole item = 0; outputs[output].data && item < lengths[output]; item++)
                outputs[output].data[row * outputs[output].row_step + item * outputs[output].item_step] =
                    place < results.width ? results.data[place + item] + 0.0 : NAN;
    }}
}}

/* Returns 1 if memory ran out, and otherwise 0. */
static int solve(const ptrdiff_t *sizes, const column *inputs, const column *outputs, ptrdiff_t rows)
{{
    arena *const memory = calloc(1, sizeof(arena));
    if (!memory)
        return 1;
    if (setjmp(memory->failed))
        return free_all(memory), free(memory), 1;
    solve_rows(memory, sizes, inputs, outputs, rows);
    return free_all(memory), free(memory), 0;
}}
"""


def chain_signature(spec: Spec) -> str:
    """Python source that tells a caller what `solve` takes and returns."""
    tables = (", ".join(f'"{name}": {length}' for name, length in own.items()) for own in lengths(spec))
    layout = f"def layout({', '.join(SIZES)}):\n    return {', '.join(f'{{{own}}}' for own in tables)}\n"
    return f"SIZES = {list(SIZES)}\nQUADRATURE = False\n\n\n{layout}"


def chain_source(derivation: ChainDerivation, spec: Spec, target: Target) -> str:
    """The kernel with the derivation's formulas in it. Raises CompilerError if C lacks a function of a measure."""
    kernel = "\n\n".join([_derived(derivation, spec), *map(_definitions, MODULES)])
    kernel = re.sub(r"Status\.(\w+)", lambda found: str(int(Status[found[1]])), kernel)
    runtime, called = _text("matrices"), [FUNCTIONS[own] for own in sorted(set(re.findall(r"\bcall_(\w+)\(", kernel)))]
    if target != "c":
        parts = [runtime, "from typing import NamedTuple\n", *(_in_python(own, target) for own in called), kernel]
        return "\n\n".join([*parts, chain_signature(spec) + _BY_NAME + _SOLVE[target]])
    if lacking := [own.name for own in called if not own.c]:
        raise CompilerError(f"the C program for chains has no {lacking[0]}")
    inputs, outputs = ([own.replace("None", "1") for own in table.values()] for table in lengths(spec))
    solve = _SOLVE_IN_C.format(
        sizes="\n".join(f"    const whole {name} = sizes[{place}];" for place, name in enumerate(SIZES)),
        inputs="\n".join(f"{'':12}loaded(memory, inputs[{place}], {own}, row)," for place, own in enumerate(inputs)),
        outputs=", ".join(outputs),
        count=len(outputs),
        epsilon=FLOAT64_ROUNDING,
    )
    header = (files("codegen.runtime") / "matrices.h").read_text(encoding="utf-8")
    return f"{header}\n{to_c(kernel, runtime)}\n{solve}"


def lengths(spec: Spec) -> tuple[dict[str, str], dict[str, str]]:
    """Of the inputs and of the outputs, in the kernel's order."""
    own = ["cdf", "mass"] if spec.task == "cdf" else list(spec.measure_outputs.values())
    outputs = _OUTPUTS | dict.fromkeys([*own, *(f"{name}_error" for name in own)], "None")
    if spec.task == "cdf":
        return _INPUTS | {"point": "None"}, outputs | {"nearest_mass": "None", "densities": "state_count"}
    return _INPUTS | {"point": "0"}, outputs


def _in_python(function: Function, target: Target) -> str:
    if target == "mpmath":
        call = f"arithmetic_now.real_valued(arithmetic_now.{function.mpmath})(*values)"
        return f"def call_{function.name}(*values):\n    return {call}\n"
    if function.numpy:
        return f"call_{function.name} = np.{function.numpy}\n"
    if function.c and function.name != "gamma":  # which in `math` raises errors
        return f"from math import {function.c} as call_{function.name}\n"
    return f"from scipy.special import {function.scipy} as call_{function.name}\n"


def _text(module: str) -> str:
    return (files("codegen.chain.kernel") / f"{module}.py").read_text(encoding="utf-8")


def _definitions(module: str) -> str:
    """A module's text after its imports."""
    text = _text(module)
    last = [own for own in ast.parse(text).body if isinstance(own, ast.ImportFrom)][-1]
    return "".join(text.splitlines(keepends=True)[last.end_lineno :]).lstrip()


def _derived(derivation: ChainDerivation, spec: Spec) -> str:
    lines = bodies(derivation, spec)

    def filled(function: re.Match[str]) -> str:
        return function[1] + indent("\n".join(lines[function[2]]), "    ")

    return re.sub(r"(?s)(def (\w+)\((?:(?!\ndef ).)*?)    raise NotImplementedError", filled, _definitions("derived"))
