"""The audit of one model: its measures, ties, regions and formula for B, the kernels, and a scan."""

import html
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from derive.support.errors import Fault, InputError, quietly
from derive.support.waiting import waiting
from numeric import input_keys
from numeric.audit import findings
from numeric.audit.defection import DefectionAudit, audit_defection
from numeric.audit.expressions import without_samples
from numeric.audit.kernels import FLOAT64_BACKENDS, KernelError, kernel_ulps, sample_exponents, summarize
from numeric.audit.measures import REFERENCE_DIGITS, Measure, audit_measures, is_own
from numeric.audit.regions import RegionAudit, Regions
from numeric.audit.scans import Progress, Scan, scan_range, scan_zero
from numeric.audit.ties import Tie, find_ties
from numeric.audit.zeros import find_zeros, usual_zero
from numeric.backends.arguments import spec_of
from numeric.backends.backend import has_quadrature
from numeric.backends.reference import settle
from numeric.evaluator import Evaluator
from numeric.model import ModelOrPath, as_model

_KERNEL_SAMPLES = 700
# A scan into a zero computes references for about this many regions in all. A quadrature counts as a hundred.
_REGIONS_CHECKED = 500
_SMOOTH_REGIONS = 100


@dataclass(frozen=True)
class Audit:
    """Measures are named as in `source_rate.0` and `measures.deep`.

    `scan` is None if no η can be made zero, and `defection` if B is no formula.
    """

    backend: str
    measures: dict[str, Measure]
    ties: list[Tie]
    regions: list[RegionAudit]
    kernels: dict[str, KernelError]
    scan: Scan | None
    defection: DefectionAudit | None = None

    @property
    def faults(self) -> list[str]:
        """Each way in which the evaluator broke its promise, in words."""
        return findings.faults(self.measures, self.kernels, self.scan)

    @property
    def findings(self) -> list[str]:
        """All that the audit found, in words."""
        remarks = findings.remarks(self.measures, self.ties, self.regions)
        remarks += findings.of_scan(self.scan) if self.kernels else ()  # a chain has no η, and so neither
        return [*self.faults, *remarks, *findings.of_defection(self.defection)]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, with a list in each field of a source key's entry."""
        document: dict[str, Any] = asdict(self, dict_factory=without_samples)
        flat, measures = document["measures"], {}
        for key in RESULT_KEYS:
            if key in SOURCE_KEYS:
                rows = [own for name, own in flat.items() if name.startswith(f"{key}.")]
                flat[key] = {field: [row[field] for row in rows] for field in rows[0]}
            measures[key] = flat[key]
        measures |= {name: own for name, own in flat.items() if is_own(name)}
        return document | {"measures": measures, "faults": self.faults, "findings": self.findings}

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{name}</th><td>{own.value!r}</td><td>{own.relative_error:.1e}</td>"
            f"<td>{own.condition:.3g}</td><td>{own.verdict}</td></tr>"
            for name, own in self.measures.items()
        )
        header = "<tr><th></th><th>value</th><th>relative error</th><th>condition</th><th>verdict</th></tr>"
        return f"<table>{header}{rows}</table>" + "".join(f"<p>{html.escape(own)}</p>" for own in self.findings)


@waiting("auditing the model")
def audit(
    model: ModelOrPath,
    backend: str | None = None,
    scan: str | None = None,
    values: Any = None,
    progress: Progress | None = None,
) -> Audit:
    """How many digits of each measure a float64 backend gets right, and where the others go.

    Args:
        model: A model with a policy, or its file's path.
        backend: "c" or "numpy". By default the fastest there is.
        scan: An input to vary, named as for `--set`.
        values: The values of that input. Without them, it runs into the nearest zero of a region's η.
        progress: Called with the number of scanned points done, and the number in all.

    Returns:
        An `Audit`, with the error and condition number of each of the `measures`, the `regions`, the `ties`, the
        `scan` and the rounding of the formula for `defection`. `faults` lists what breaks the promised accuracy.

    Raises:
        InputError: If the model has no steady state, or the backend is not a float64 one.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> found = hp.audit(model, scan="demand.high", values=[1.4, 1.5])
        >>> print(found.measures["profit"].relative_error < 1e-13, found.faults)
        True []
    """
    model = as_model(model)
    if backend is not None and backend not in FLOAT64_BACKENDS:
        raise InputError(Fault("backend", f"{backend!r} is not a float64 backend", "Choose c or numpy."))
    evaluator = Evaluator(model, backend)
    backend, results = evaluator.backend, evaluator.solved()
    if model.is_chain and (scan or values is not None):
        raise InputError(Fault("scan", "follows η, which only two states have", "Use `sweep` for a chain.", model.file))
    regions = None if model.is_chain else Regions(model, backend)
    with quietly():
        scanned = _scan(regions, scan, values, progress) if regions else None
    measures = audit_measures(model, results.flat(), settle(model, REFERENCE_DIGITS).flat())
    with quietly():
        ties = find_ties(evaluator, measures)
    defection = audit_defection(model, results.lower_level)
    if regions is None:  # a chain runs neither the paper's X and Q nor the kernels that replace them
        return Audit(backend, measures, ties, [], {}, None, defection)
    found, exponents = regions.along(), sample_exponents(_KERNEL_SAMPLES)
    kernels = {name: summarize(exponents, own) for name, own in kernel_ulps(exponents, [backend])[backend].items()}
    audits = [regions.audit(found, place) for place in np.flatnonzero(found["live"])]
    return Audit(backend, measures, ties, audits, kernels, scanned, defection)


def _scan(regions: Regions, key: str | None, values: Any, progress: Progress | None) -> Scan | None:
    if values is not None:
        values = _checked_values(key, values)
        assert key
        scan = scan_range(regions, key, values, progress)
        if not scan.points:
            raise InputError(Fault(key, "gives no model with a steady state anywhere in the scan", "Try other values."))
        return scan
    size = len(regions.along()["live"])
    slow = has_quadrature(spec_of(regions.model))
    checks = _REGIONS_CHECKED // (size + _SMOOTH_REGIONS * slow)
    if key is None:
        # A quadrature's reference takes a second or so, which is too long for a scan that nobody asked for.
        zero = usual_zero(regions)
        return scan_zero(regions, zero, 0 if slow else checks, progress) if zero else None
    input_keys.get(regions.model, key)
    if not (zeros := find_zeros(regions, key, 1)):
        fix = "Scan a capacity, a demand or a switching rate, or give values to scan."
        raise InputError(Fault(key, "has no value at which a region's η is zero", fix))
    return scan_zero(regions, zeros[0], max(checks, 1), progress)


def _checked_values(key: str | None, values: Any) -> Any:
    if key is None:
        raise InputError(Fault("values", "belong to no input", "Name one with `scan`."))
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim != 1 or not 1 <= len(array) <= 100_000:
        raise InputError(Fault(key, "needs a list of 1 to 100,000 numbers to scan"))
    return array
