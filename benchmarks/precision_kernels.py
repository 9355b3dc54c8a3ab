"""The stable kernels' errors over a million seeded values of η·width. Exit status 1 if any is above 4 ULP."""

import argparse
import sys

import numpy as np

from numeric.audit.kernels import FLOAT64_BACKENDS, KERNELS, kernel_ulps, sample_exponents, summarize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--samples", type=int, default=1_000_000)
exponents = sample_exponents(parser.parse_args().samples)

parts = [kernel_ulps(part, list(FLOAT64_BACKENDS)) for part in np.array_split(exponents, len(exponents) // 10_000 + 1)]
failed = False
for backend in FLOAT64_BACKENDS:
    for name in KERNELS:
        found = summarize(exponents, np.concatenate([part[backend][name] for part in parts]))
        counts = ", ".join(f"{label}: {count}" for label, count in found.histogram.items() if count)
        print(f"{backend:6} {name:13} {found.ulps:5.2f} ULP at {found.exponent!r:24} {counts}")
        failed |= found.broken
sys.exit(failed)
