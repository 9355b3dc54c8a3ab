"""The cost of ∫η at a quadrature node, in C: by the accumulation matrix, and by the sigmoid's closed form."""

import ctypes
import time

from codegen.targets.c_tables import quadrature
from codegen.targets.constants import FLOAT64_NODES
from codegen.targets.printing import runtime_text
from codegen.toolchain.compiler import load_library

ROUNDS = 200_000
# The closed form is charged for its two logarithms alone, as if their arguments were free.
LOOPS = f"""
double run(int rounds, int closed)
{{
    lanes values[{FLOAT64_NODES}], sums[{FLOAT64_NODES}], total = all(0);
    for (int round = 0; round < rounds; round++) {{
        for (int node = 0; node < {FLOAT64_NODES}; node++) EACH_LANE LANE(values[node], l) = 2 + round + node + l;
        if (!closed) accumulate(sums, values, 0);
        else for (int node = 0; node < {FLOAT64_NODES}; node++)
            sums[node] = by_lane(log, values[node]) + by_lane(log, values[node] - 0.5);
        for (int node = 0; node < {FLOAT64_NODES}; node++) total += sums[node];
    }}
    return LANE(total, 0) + LANE(total, LANES - 1);
}}
int lane_count(void) {{ return LANES; }}
"""

library = load_library(runtime_text("lanes.h") + quadrature(()) + LOOPS)
library.run.restype = ctypes.c_double
seconds = []
for closed in (0, 1):
    began = time.process_time()
    library.run(ROUNDS, closed)
    seconds.append((time.process_time() - began) / (ROUNDS * FLOAT64_NODES * library.lane_count()))
matrix, logarithms = (own * 1e9 for own in seconds)
print(f"quadrature {matrix:.1f} ns a node, closed form {logarithms:.1f} ns: {logarithms / matrix:.1f} times")
