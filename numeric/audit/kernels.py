"""The stable kernels alone, against their plain forms in mpmath."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen.products import series_summary
from codegen.spec import Spec
from numeric.audit.measures import CHECKING_DIGITS
from numeric.audit.verdicts import KERNEL_ULPS, histogram, ulps
from numeric.backends.backend import Backend
from numeric.backends.c_backend import CBackend
from numeric.backends.mpmath_backend import MpmathBackend
from numeric.backends.numpy_backend import NumpyBackend

KERNELS = ("decay", "mean", "moment", "light_moment")
FLOAT64_BACKENDS: Mapping[str, type[Backend]] = {"c": CBackend, "numpy": NumpyBackend}
_SPEC = Spec(task="kernels")


@dataclass(frozen=True)
class KernelError:
    """One kernel's largest error over the samples, and the η·width at which it falls."""

    ulps: float
    exponent: float
    histogram: dict[str, int]

    @property
    def broken(self) -> bool:
        return self.ulps > KERNEL_ULPS


def sample_exponents(count: int, seed: int = 0) -> Any:
    """Values of η·width, of both signs: landmarks with their neighbours, then equal shares of each range."""
    random, switch, limits = np.random.default_rng(seed), series_summary()["switch_point"], np.finfo(float)
    # e^t overflows, e^−t turns subnormal and then 0, and t² overflows.
    edges = np.array([switch, *np.abs(np.log([limits.max, limits.tiny, 5e-324])), limits.max**0.5, limits.tiny])
    landmarks = [0.0, 5e-324, limits.max, *edges, *np.nextafter(edges, 0), *np.nextafter(edges, np.inf)]
    share = count // 7 + 1
    ranges = [
        2.0 ** random.uniform(-1074, -1000, share),
        2.0 ** random.uniform(-1000, 1023, share),
        2.0 ** random.uniform(-60, 10, share),
        random.uniform(0, 4, share),
        random.uniform(0, 2 * switch, share),
        switch * (1 + random.choice([-1, 1], share) * 2.0 ** random.uniform(-53, -1, share)),
        random.uniform(690, 760, share),
    ]
    sizes = np.concatenate([landmarks, np.stack(ranges, axis=1).ravel()])[:count]
    return sizes * random.choice([-1, 1], len(sizes))


def kernel_ulps(exponents: Any, backends: Sequence[str]) -> dict[str, dict[str, Any]]:
    """`[backend][kernel]`: the error at each exponent."""
    exact = MpmathBackend(_SPEC, {}, CHECKING_DIGITS).run({"gain": exponents}, KERNELS)
    errors = {}
    for backend in backends:
        values = FLOAT64_BACKENDS[backend](_SPEC, {}).run({"gain": exponents}, KERNELS)
        errors[backend] = {name: np.array(list(map(ulps, values[name].tolist(), exact[name]))) for name in KERNELS}
    return errors


def summarize(exponents: Any, errors: Any) -> KernelError:
    """One kernel's errors in brief."""
    return KernelError(float(errors.max()), float(exponents[errors.argmax()]), histogram(errors))
