"""A chain whose B is not given as steps. Its program takes only steps, so each row is solved as staircases.

B's values come from the program that two-state models have for it. A smooth B is cut ever finer, and the results are
extrapolated to steps of no width by Romberg's method, whose last correction estimates the error.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from codegen.spec import FLOAT64_ROUNDING, LARGEST, Spec, Status
from numeric.backends.backend import Arrays, Backend
from numeric.backends.chain.drifts import Drifts, Floats, drifts_of
from numeric.backends.chain.mesh import Mesh, mesh_for, root_at
from numeric.model import as_typed

Load = Callable[[Spec, Mapping[str, int]], Backend]

_OF_B = ("breakpoints", "levels", "step_width")
_EXACT = ("status", "upper_level", "lower_level", "nearest_mass")  # these are edges of the mesh
_STEP_COUNTS = (1, 2, 4, 8, 16, 32, 64)
_MOST_ENTRIES = 6e7  # of all regions' matrices, which bounds the memory at about 1 GB
_MOST_CELLS = 20_000
_SAFETY = 4  # for the cells next to a root, whose error falls more slowly than the rest
_LEAST_ERROR = 2e-10  # what the mesh neglects


class ShapedChain(Backend):
    """`load` gives the backend for a spec at given sizes."""

    def __init__(self, spec: Spec, sizes: Mapping[str, int], load: Load) -> None:
        self.spec, self.sizes, self._load, self._precise = spec, dict(sizes), load, {}
        self._of_b = load(spec.of_defection(), sizes)
        steps = self._steps(1)
        self.target, self.result_type, self.has_quadrature, self.block_rows = steps.target, steps.result_type, False, 1
        own = {name: size for name, size in self._of_b.inputs.items() if name in _OF_B or name.startswith("parameter_")}
        self.inputs = {name: size for name, size in steps.inputs.items() if name not in _OF_B} | own
        self.outputs = steps.outputs | dict.fromkeys(["bad_point", *["error_estimate"] * spec.smooth])
        self.typed, self.literals = steps.typed, {}

    def final(self) -> Backend:
        if self.target == self._steps(1).final().target:
            return self
        return ShapedChain(self.spec, self.sizes, lambda spec, sizes: self._load(spec, sizes).final())

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        row = {name: array[0] if self.inputs[name] is not None else array[0, 0] for name, array in inputs.items()}
        with np.errstate(all="ignore"):
            found = self._extrapolated(row) if self.spec.smooth else self._staircase(row)
        for name, array in outputs.items():
            array[:, 0] = found.get(name, np.nan)

    def _steps(self, count: int) -> Backend:
        return self._load(self.spec.in_steps(), self.sizes | {"step_count": count})

    def _defection(self, row: Arrays, x: Floats) -> Floats:
        return defection_at(self._of_b, row, x)

    def _landmarks(self, row: Arrays) -> list[float]:
        """Where a formula's own text shows that it may jump, kink or turn. Samples could miss a narrow window."""
        if not self.spec.formula:
            return []
        program = self._load(replace(self.spec.of_defection(), task="landmarks"), self.sizes)
        found = program.run(dict.fromkeys(program.inputs, 1.0) | row)
        return [float(x) for name, x in found.items() if name != "status" and float(x) > -LARGEST]

    def _solved(self, row: Arrays, edges: Floats, points: Floats) -> Arrays:
        """With a step below each of these edges, at the level that B has at its point."""
        levels = self._defection(row, points)
        is_share = np.asarray((levels >= -4 * FLOAT64_ROUNDING) & (levels <= 1 + 4 * FLOAT64_ROUNDING), bool)
        # Where B is no share, everyone leaves. That stops x, and the stop is then reported.
        steps = {"breakpoints": edges[1:], "levels": np.where(is_share, np.clip(levels, 0, 1), 1)}
        found = self._steps(len(edges)).run(row | steps)
        is_reached = np.asarray(edges >= found["lower_level"], bool) if found["status"] == 0 else edges == edges
        if found["status"] != Status.BAD_INPUT and (bad := edges[~is_share & is_reached]).size:
            return {"status": np.asarray(Status.B_OUT_OF_RANGE), "bad_point": bad[0]}
        return found

    def _staircase(self, row: Arrays) -> Arrays:
        places = np.arange(self.sizes["step_count"] + 1).astype(object if self.typed else float)
        width = (
            as_typed(row["step_width"]) if self.typed and isinstance(row["step_width"], float) else row["step_width"]
        )
        return self._solved(row, -places * width, -(2 * places + 1) * width / 2)

    def _extrapolated(self, row: Arrays) -> Arrays:
        if (drifts := drifts_of(self.spec, row, self.sizes["end_count"], partial(self._defection, row))) is None:
            return {"status": np.asarray(Status.BAD_INPUT)}
        drifts = replace(drifts, corners=np.union1d(drifts.corners, self._landmarks(row)))
        most_steps = _MOST_ENTRIES / len(drifts.ties) ** 2
        mesh = mesh_for(drifts, int(min(_MOST_CELLS + 4 * len(drifts.corners), most_steps / 4)))
        history: list[Arrays] = []
        for count in (own for own in _STEP_COUNTS if own <= 4 or own * mesh.reached <= most_steps):
            edges = mesh.steps(count, drifts.corners)
            history.append(self._solved(row, edges, (edges + np.append(edges[1:], 3 * edges[-1])) / 2))
            if history[-1]["status"]:
                return history[-1]
            if (
                len(history) > 2
                and (found := self._limits(history, drifts, mesh))["error_estimate"] < self.spec.promise / 4
            ):
                break
        return found

    def _limits(self, history: list[Arrays], drifts: Drifts, mesh: Mesh) -> Arrays:
        """Each output at steps of no width, and the error of the result keys and of each measure."""
        found, worst = dict(history[-1]), _LEAST_ERROR if mesh.is_resolved else 1.0
        vanishing = []
        for name, side in (("lower", 1), ("upper", -1)):
            if -np.inf < (level := float(found[f"{name}_level"])) < 0:
                is_approached, doubt = root_at(drifts, level, side)
                vanishing += [f"mass_{name}"] * is_approached
                found[f"{name}_level"] = np.asarray(-np.inf if doubt == np.inf else level)
                worst = max(worst, doubt if doubt < np.inf else 0)
        for name in (own for own in found if own not in (*_EXACT, *vanishing) and not own.endswith("_error")):
            found[name], error = _romberg([own[name] for own in history])
            relative = np.nan_to_num(error / abs(found[name]), nan=0, posinf=1)
            if f"{name}_error" in found:
                found[f"{name}_error"] = found[f"{name}_error"] + error + _LEAST_ERROR * abs(found[name])
            # The rest have no digits to lose: they have all but underflowed, or are no more than a slope at a point.
            if name not in ("densities", "mass"):
                worst = max(
                    worst, np.where((abs(found[name]) > 1e-250) & (abs(found[name]) < 1e250), relative, 0).max()
                )
        return found | dict.fromkeys(vanishing, np.asarray(0.0)) | {"error_estimate": np.asarray(worst)}


def defection_at(program: Backend, numbers: Arrays, x: Floats) -> Floats:
    """B, from its two-state program and a chain's numbers. It reads no number of the firm but the plant's capacity."""
    return program.run(dict.fromkeys(program.inputs, 1.0) | numbers | {"point": x}, ["defection", "status"])[
        "defection"
    ]


def _romberg(values: list[Floats]) -> tuple[Floats, Floats]:
    """The limit of values whose errors are in even powers of a step that halves, and an estimate of its error.

    Positive values go by their logarithms, in which a small probability is far nearer to linear.
    """
    table = np.array(values, float)
    is_positive = ((table > 0) & (table < np.inf)).all(axis=0)
    earlier = table = np.where(is_positive, np.log(table / table[-1]), table)
    for order in range(1, len(values)):
        earlier, table = table, table[1:] + np.diff(table, axis=0) / (4**order - 1)
    limit = np.where(is_positive, values[-1] * np.exp(table[0]), table[0])
    error = _SAFETY * abs(table[0] - earlier[0]) * np.where(is_positive, limit, 1)
    return np.where(np.isfinite(limit), limit, values[-1]), np.where(np.isfinite(limit), error, 0)
