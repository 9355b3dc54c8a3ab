"""The main job: derive, verify, generate, evaluate and check."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from codegen.products import chain_proofs, findings, proofs, series_summary
from derive.formula.notation import in_signs
from derive.support.errors import HedgepointWarning
from derive.support.waiting import waiting
from numeric.backends.arguments import spec_of
from numeric.evaluator import Evaluator, backend_in_use
from numeric.model import Model, ModelOrPath, as_model
from numeric.results import Region, Results
from numeric.studies.result_checks import checked
from numeric.tables.troubles import rounded_up

if TYPE_CHECKING:
    from numeric.optimizer import Optimum

# Below this |η·width|, the plain Q loses four digits or more.
NEAR_ZERO = 0.01


@dataclass
class Run:
    """What each stage found. After a failed proof there are no `results`."""

    model: Model  # with the policy that was evaluated
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    results: Results | None = None
    optimum: "Optimum | None" = None  # where the policy had to be found

    @property
    def passed(self) -> bool:
        """Whether every proof held and the check agreed."""
        return all(stage.get("passed", True) for stage in self.stages.values())

    def _repr_html_(self) -> str:
        import html

        rows = "".join(
            f"<tr><th>{name}</th><td>{html.escape(own['summary'])}</td></tr>" for name, own in self.stages.items()
        )
        return f"<table>{rows}</table>{self.results._repr_html_() if self.results else ''}"


@waiting("deriving and verifying the steady state")
def run(model: ModelOrPath, backend: str | None = None, progress: Callable[[str, str], None] | None = None) -> Run:
    """The main job: derive, verify, generate, evaluate and check.

    Args:
        model: The model, or its file's path. If it has no policy, the best is found.
        backend: "c", "numpy" or "mpmath". By default the fastest there is.
        progress: Called with the name and summary of each stage as it ends.

    Returns:
        A `Run`: the `results`, the `model` with its policy, what the `stages` found, and whether all `passed`. After a
        failed proof there are no results.

    Raises:
        InputError: If the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> job = hp.run(model)
        >>> list(job.stages)
        ['derive', 'verify', 'generate', 'evaluate', 'check']
        >>> print(job.passed, f"{job.results.profit:.4f}")
        True 1.6746
    """
    model = as_model(model)
    job = Run(model)

    def finished(stage: str, summary: str, **found: Any) -> bool:
        job.stages[stage] = {"summary": summary, **found}
        if progress:
            progress(stage, summary)
        return job.passed

    if not (evaluator := (_derived_chain if model.is_chain else _derived)(model, backend, finished)):
        return job

    if model.policy is None:
        from numeric.optimizer import optimize

        job.optimum = best = optimize(model)
        job.model = best.model
        summary = f"found a policy; no policy earns more than {best.upper_bound:.9g}"
        finished("optimize", summary, upper_bound=best.upper_bound, gap=best.gap, notes=list(best.notes))

    with waiting("evaluating the model"):
        evaluator = Evaluator(job.model, backend) if job.optimum else evaluator
        job.results = results = evaluator.solved()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HedgepointWarning)  # each has just been given
            regions = evaluator.regions()
    span = f"between x = {results.lower_level:.6g} and {results.upper_level:.6g}"
    summary = f"{len(regions)} region{'s' * (len(regions) != 1)} {span}"
    if spec_of(model).smooth:
        summary += f"; the quadrature's relative error is below {rounded_up(max(results.error_estimate, 1e-15))}"
    finished("evaluate", summary, regions=list(map(asdict, regions)), error_estimate=results.error_estimate)

    near_zero = [region for region in regions if isinstance(region, Region) and abs(region.exponent) < NEAR_ZERO]
    check = checked(job.model, results, backend_in_use(evaluator))
    for region in near_zero[:5]:
        check["summary"] += f". η·width is near zero ({region.exponent:.1e}) on ({region.bottom:.6g}, {region.top:.6g})"
    if near_zero[5:]:
        check["summary"] += f", and in {len(near_zero) - 5} more regions"
    finished("check", **check, near_zero=list(map(asdict, near_zero)))
    return job


def _derived(model: Model, backend: str | None, finished: Callable[..., bool]) -> Evaluator | None:
    """The stages up to the evaluator, which is returned if every proof held."""
    found = findings()
    finished("derive", f"g′ = ηg with η = {in_signs(found['eta'])}", formulas=found)
    checks = proofs()
    if not finished("verify", **_proved(checks["derivation"], "identities hold exactly, the paper's forms among them")):
        return None
    stable, series = _proved(checks["stable_forms"], "stable forms equal the plain ones"), series_summary()
    if not stable["passed"]:
        finished("generate", **stable)
        return None
    evaluator = _generated(model, backend)
    backend = backend_in_use(evaluator)
    if backend != "mpmath":
        stable["summary"] += f"; {series['series_terms']} series terms below |η·width| = {series['switch_point']:g}"
    stable["summary"] += f"; backend {backend}"
    finished("generate", **stable, **series, backend=backend)
    return evaluator


def _derived_chain(model: Model, backend: str | None, finished: Callable[..., bool]) -> Evaluator | None:
    """The same for a chain."""
    found, checks = chain_proofs()
    summary = f"j′ = jM with M_ik = {in_signs(found['M_ik'])}, for {len(model.chain_states)} states"
    finished("derive", summary, formulas=found)
    if not finished(
        "verify", **_proved(checks, "identities hold exactly: for two states, these are the paper's forms")
    ):
        return None
    evaluator = _generated(model, backend)
    backend = backend_in_use(evaluator)
    summary = f"first passages through slabs, by doubling; backend {backend}"
    finished("generate", summary, backend=backend)
    return evaluator


def _generated(model: Model, backend: str | None) -> Evaluator:
    with waiting("generating the evaluator"):
        return Evaluator(model, backend)


def _proved(checks: list[tuple[str, str, bool]], claim: str) -> dict[str, Any]:
    failed = [name for name, _, passed in checks if not passed]
    return {
        "summary": f"FAILED: {', '.join(failed)}" if failed else f"{len(checks)} {claim}",
        "passed": not failed,
        "checks": [{"name": name, "statement": statement, "passed": passed} for name, statement, passed in checks],
    }
