"""The batch's work written by hand in C, as the floor for the generated code."""

import ctypes
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

import hedgepoint as hp
from codegen.toolchain.compiler import find_compiler
from derive.measures.definitions import SCALAR_KEYS, SOURCE_KEYS


def by_hand(model: hp.Model, arrays: Mapping[str, np.ndarray], folder: Path) -> Callable[[], dict[str, np.ndarray]]:
    """A function that gives the batch's results by key. The library is built in `folder`."""
    source, library = Path(__file__).with_suffix(".c"), folder / "yardstick.so"
    flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
    subprocess.run([*find_compiler(), *flags, source, "-o", library], check=True)
    march, steps, rows = ctypes.CDLL(str(library)).march, model.defection, len(arrays["capacity"])
    inputs = [arrays["capacity"], arrays["z_low"], arrays["z_high"], np.array([0, *steps.breakpoints, -1e60])]
    inputs += [1 - np.array([0, *steps.levels]), np.array([own.unit_profit for own in model.sources], float)]

    def run() -> dict[str, np.ndarray]:
        out = np.empty((24, rows))
        march(ctypes.c_long(rows), *(ctypes.c_void_p(array.ctypes.data) for array in (*inputs, out)))
        by_source = {key: out[place:12:4].T for place, key in enumerate(SOURCE_KEYS)}
        return dict(zip(SCALAR_KEYS, out[12:], strict=True)) | by_source

    return run
