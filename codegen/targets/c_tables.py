"""The C functions whose constants are computed."""

from collections.abc import Collection

from sympy import Symbol

from codegen.ir.program import TABLES
from codegen.stability.series import nested
from codegen.targets.c_expressions import LanePrinter
from codegen.targets.constants import (
    ACCUMULATION_MEANING,
    FLOAT64_NODES,
    RULE_MEANING,
    exponential_constants,
    float64_rule,
)
from codegen.targets.printing import indented


def exponential() -> str:
    """`lane_exp`, with a polynomial that the engine derives."""
    coefficients, leading, trailing = exponential_constants()
    printer, r, squared = LanePrinter(str, {}), Symbol("r"), Symbol("r2")
    # Even and odd terms apart: two short chains run side by side.
    series = nested(coefficients[::2], squared) + r * nested(coefficients[1::2], squared)
    number = printer._print_Rational
    return f"""\
/* e^x = 2^n·e^r, with a polynomial for e^r. It is within one unit of the last place. */
LANE_INLINE lanes lane_exp(lanes x)
{{
    const int is_extreme = LANES != 8 && any_lane(NOT(less(magnitude(x), all(700))));
    if (LANES == 8 || is_extreme) x = smaller(larger(x, all(-750)), all(750));
    const lanes n = (x * {number(1 / (leading + trailing))} + 0x1.8p52) - 0x1.8p52;
    const lanes r = (x - n * {number(leading)}) - n * {number(trailing)}, r2 = r * r;
    const lanes value = 1.0 + (r + r2 * ({printer.vector(series)}));
    return LANES == 8 || is_extreme ? scaled(value, n) : from_bits(bits_of(value) + (bits_of(n + 0x1.8p52) << 52));
}}
"""


def quadrature(used: Collection[str]) -> str:
    """Those of the tables that are used, and `accumulate`."""
    tables, accumulation = float64_rule()

    def braced(row: list[float]) -> str:
        return "{" + ", ".join(map(repr, row)) + "}"

    named = zip(TABLES, tables, strict=True)
    lines = [f"/* {RULE_MEANING} */"]
    lines += [f"static const double {name.upper()}[] = {braced(row)};" for name, row in named if name in used]
    lines += ["", f"/* {ACCUMULATION_MEANING} */", f"static const double ACCUMULATION[][{FLOAT64_NODES}] = {{"]
    lines += [*indented(f"{braced(row)}," for row in accumulation), "};"]
    return (
        "\n".join(lines)
        + f"""

/* The integral from the first node to each node, or the transpose of that map. */
LANE_INLINE void accumulate(lanes *restrict sums, const lanes *restrict values, int transposed)
{{
    /* Several sums run side by side, since each is one long chain. */
    UNROLLED for (int first = 0; first < {FLOAT64_NODES}; first += 9) {{
        lanes sum[9] = {{0}};
        for (int from = 0; from < {FLOAT64_NODES}; from++)
            UNROLLED for (int k = 0; k < 9; k++) {{
                const int to = first + k < {FLOAT64_NODES} ? first + k : 0;
                sum[k] += values[from] * (transposed ? ACCUMULATION[from][to] : ACCUMULATION[to][from]);
            }}
        UNROLLED for (int k = 0; k < 9; k++)
            if (first + k < {FLOAT64_NODES}) sums[first + k] = sum[k];
    }}
}}
"""
    )
