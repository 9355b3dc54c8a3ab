"""What the paper's X and Q lose in float64 on a region, and what the stable forms lose on the same numbers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import ctx

from codegen.products import series_summary
from codegen.rewriting.errors.arithmetic import in_float64
from codegen.rewriting.errors.reference import true_error, true_value
from codegen.spec import FAR, Spec
from codegen.stability.region_forms import region_forms
from derive.formula.syntax import parse
from numeric.audit.kernels import FLOAT64_BACKENDS
from numeric.audit.verdicts import digits_lost
from numeric.backends.arguments import locate, numbers_of, sizes_of, spec_of
from numeric.model import Model


@dataclass(frozen=True)
class FormErrors:
    """The relative errors of a region's X and Q, and the digits that the worse one loses."""

    X: float
    Q: float
    digits_lost: float


@dataclass(frozen=True)
class RegionAudit:
    """Where B varies, η is that at the middle, and the paper has no closed form to compare."""

    top: float
    bottom: float
    eta: float
    exponent: float
    form: str
    paper: FormErrors | None = None
    ours: FormErrors | None = None


class Regions:
    """A model's regions, also as one of its inputs varies. Each array has an entry for every possible region."""

    def __init__(self, model: Model, backend: str) -> None:
        self.model, self.backend, self.spec, self._numbers = model, backend, spec_of(model), numbers_of(model)
        self._regions = FLOAT64_BACKENDS[backend](replace(self.spec, task="regions"), sizes_of(model))
        self._kernels = FLOAT64_BACKENDS[backend](Spec(task="kernels"), {})
        self._forms = {
            version: {name: parse(text) for name, text in own.items()} for version, own in region_forms().items()
        }
        self._switch = series_summary()["switch_point"]

    def along(self, key: str = "", values: Any = 0.0) -> dict[str, Any]:
        """The regions' numbers, with `live` for those that x visits and `constant` for those with one η."""
        numbers = dict(self._numbers)
        if key:
            name, place = locate(self.model, key)
            if place is not None:
                own = np.tile(np.array(numbers[name], float), (len(values), 1))
                own[:, place] = values
            numbers[name] = values if place is None else own
        found = self._regions.run(numbers)
        found["live"] = (found["top"] > found["bottom"]) & (found.pop("status") == 0)[..., None]
        found["constant"] = found["live"] & ((found["bottom"] >= 0) | (not self.spec.smooth))
        return found

    def audit(self, found: dict[str, Any], place: Any) -> RegionAudit:
        """The region at this place in the arrays of `along`."""
        top, bottom, eta, exponent = (float(found[name][place]) for name in ("top", "bottom", "eta", "exponent"))
        if not found["constant"][place]:
            return RegionAudit(top, bottom, eta, exponent, "quadrature")
        form = "series" if abs(exponent) < self._switch else "closed form"
        if math.isinf(top - bottom):
            exponent = eta * math.inf
        errors = self._errors(min(top, float(FAR)), max(bottom, -float(FAR)), eta)
        return RegionAudit(top, bottom, eta, exponent, form, *errors)

    def _errors(self, top: float, bottom: float, eta: float) -> tuple[FormErrors, FormErrors]:
        point = {"top": top, "bottom": bottom, "eta": eta}
        heavy, near = top if eta > 0 else bottom, min(top, bottom, key=abs)
        exact = {name: true_value(tree, point | {"x": heavy}) for name, tree in self._forms["derived"].items()}
        kernels = self._kernels.run({"gain": eta * (top - bottom)})
        stable = kernels | {"width": top - bottom, "distance": abs(near)}
        stable["near_moment"] = kernels["moment" if heavy == near else "light_moment"]

        with ctx.workprec(128):
            from_heavy_edge = {name: abs(value) / exact["profile"] for name, value in exact.items()}
        return self._compared("paper", point, exact), self._compared("stable", stable, from_heavy_edge)

    def _compared(self, version: str, numbers: dict[str, Any], exact: dict[str, Any]) -> FormErrors:
        forms = self._forms[version].items()
        errors = {name: true_error(float(in_float64(tree, numbers)[tree]), exact[name]) for name, tree in forms}
        return FormErrors(**errors, digits_lost=digits_lost(max(errors.values())))
