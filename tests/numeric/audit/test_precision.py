"""The evaluators keep their promises, and the audit notices when they do not."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from audit_models import STEP_KINDS, seeded
from paths import CASES
from sympy import Rational

import hedgepoint as hp
from codegen.spec import Spec
from codegen.stability import stable_forms
from codegen.stability.series import derive_series
from derive.support.errors import quietly
from numeric.audit.kernels import FLOAT64_BACKENDS, kernel_ulps, sample_exponents
from numeric.audit.measures import worst_miss
from numeric.audit.verdicts import ulps
from numeric.backends.reference import settle

NEAR_ZERO = CASES / "eta_near_zero.toml"


def test_the_samples_cover_every_range():
    sizes, switch = np.abs(sample_exponents(700)), hp.run(hp.load(NEAR_ZERO)).stages["generate"]["switch_point"]
    assert {0, 5e-324, switch, np.nextafter(switch, 0), np.nextafter(switch, 9)} <= set(sizes)
    for low, high in ((0, 2e-308), (0.99 * switch, switch), (switch, 1.01 * switch), (709, 746), (1e155, np.inf)):
        assert ((low < sizes) & (sizes < high)).sum() >= 10


def test_the_kernels_are_within_four_ulp():
    for by_kernel in kernel_ulps(sample_exponents(7000, seed=1), ["c", "numpy"]).values():
        assert max(errors.max() for errors in by_kernel.values()) <= 4


@pytest.mark.parametrize("backend", FLOAT64_BACKENDS)
def test_the_kernels_are_the_integrals_that_they_stand_for(backend):
    mp = mpmath.mp.clone()
    mp.dps = 25
    weights = {"mean": lambda u: 1, "moment": lambda u: u, "light_moment": lambda u: 1 - u}
    for gain in (0.0, 1e-9, -0.3, 1.999, 2.0, -11.0):
        found = FLOAT64_BACKENDS[backend](Spec(task="kernels"), {}).run({"gain": gain})
        for name, weight in weights.items():
            exact = mp.quad(lambda u, weight=weight, gain=gain: weight(u) * mp.exp(-abs(gain) * u), [0, 1])
            assert ulps(float(found[name]), exact) <= 4


@pytest.mark.parametrize("kind", STEP_KINDS)
def test_every_measure_is_within_its_promise(kind):
    solved = 0
    for seed in range(12):
        with quietly():
            model = seeded(kind, seed)
            results = hp.compile(model, "numpy")()
        if not results.status:
            miss = worst_miss(model, results.flat(), settle(model, 18).flat())
            assert not miss.broken, (seed, miss)
            solved += 1
    assert solved >= 8


def cut_short(*arguments):
    series = derive_series(*arguments)
    return replace(series, coefficients=series.coefficients[:-3])


def switched_too_early(*arguments):
    return replace(derive_series(*arguments), radius=Rational(1, 2**40))


def switched_too_late(*arguments):
    series = derive_series(*arguments)
    return replace(series, radius=2 * series.radius)


@pytest.mark.parametrize("fault", [cut_short, switched_too_early, switched_too_late])
def test_the_audit_reports_a_planted_fault(fault, cli, monkeypatch, tmp_path, request):
    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    monkeypatch.setattr(stable_forms, "derive_series", fault)
    stable_forms.stable_forms.cache_clear()
    request.addfinalizer(stable_forms.stable_forms.cache_clear)
    done = cli("audit", NEAR_ZERO, "--backend", "numpy", "--json", "--tolerance", "1e-12")
    assert any("moment kernel is wrong" in text for text in done.json["faults"])
    if fault is switched_too_early:  # the only one that this model's own η·width of 1e-9 meets
        assert done.status == 1 and done.json["measures"]["inventory"]["verdict"] == "bad formula"
        assert any("scan" in text for text in done.json["faults"])
