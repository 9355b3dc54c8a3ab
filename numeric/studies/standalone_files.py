"""A model's standalone evaluator, as text."""

import warnings
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import get_args

import numpy as np

from codegen.spec import Status, Target
from codegen.toolchain.compiler import CompilerError
from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.backends.arguments import numbers_of, sizes_of, spec_of
from numeric.backends.numpy_backend import NumpyBackend
from numeric.evaluator import Evaluator
from numeric.model import Model, Staircase, Steps, Typed


def standalone_files(model: Model, target: Target, jacobian: bool = False) -> dict[str, str]:
    """Each file's name and text. The same model gives the same bytes."""
    from codegen.standalone.c_files import c_files
    from codegen.standalone.naming import file_stem
    from codegen.standalone.package import Package
    from codegen.standalone.python_files import python_file

    if target not in get_args(Target):
        raise InputError(Fault("target", f"{target!r} is not one of {', '.join(get_args(Target))}"))
    if model.policy is None:
        fix = "Add a [policy] section: `optimize` prints the best one."
        raise InputError(Fault("policy", "is missing, and the file needs it for its defaults", fix, model.file))
    if model.is_chain:
        model = _in_steps(model, jacobian)
    spec, sizes, origin = spec_of(model), sizes_of(model), Path(model.file or "model")
    stem = file_stem(origin.stem, target)
    if spec.formula and target != "mpmath":
        _warn_if_imprecise(model)
    decimals = numbers_of(model, lambda number: Decimal(number.text if isinstance(number, Typed) else repr(number)))
    numbers = {name: list(map(_text, own)) if isinstance(own, list) else _text(own) for name, own in decimals.items()}
    names = tuple(source.name for source in model.sources)
    states = tuple(state.name for state in model.chain_states) if model.is_chain else ()
    package = Package(spec, target, sizes, numbers, stem, origin.name, names, jacobian, states)
    if target == "c":
        try:
            return dict(zip((f"{stem}.c", f"{stem}.h"), c_files(package), strict=True))
        except CompilerError as error:
            raise InputError(Fault("target", str(error), error.fix, model.file)) from None
    return {f"{stem}.py": python_file(package, NumpyBackend.rows_at_once(package.has_quadrature, sizes))}


def _warn_if_imprecise(model: Model) -> None:
    """A standalone file cannot solve a row again with more bits, as the evaluators here do."""
    program = NumpyBackend(spec_of(model), sizes_of(model))
    outputs = {"status": np.empty((1, 1))}
    program.run_block(program.batch(numbers_of(model)).block(0, 1), outputs, 1)
    if outputs["status"].item() == Status.IMPRECISE:
        fix = "`audit` may show a better form to put in its place; or choose the target mpmath."
        fault = Fault(
            "defection.formula", "loses too many digits, so the file gives NaN for this model", fix, model.file
        )
        warnings.warn(str(fault), HedgepointWarning, stacklevel=4)


def _in_steps(model: Model, jacobian: bool) -> Model:
    """A chain as its program takes it. A staircase becomes the steps that it has now."""
    if jacobian:
        raise InputError(Fault("jacobian", "is generated for two states only", "Use `sensitivity`.", model.file))
    if spec_of(model).smooth:
        fix = "Cut it into a staircase, with steps and step_width."
        raise InputError(Fault("defection", "a standalone chain takes B only as steps", fix, model.file))
    if not isinstance(stairs := model.defection, Staircase):
        return model
    edges = -stairs.step_width * np.arange(stairs.steps + 1)
    levels = Evaluator(model).defection(edges - stairs.step_width / 2)
    return replace(model, defection=Steps(edges[1:].tolist(), levels.tolist()))


def _text(number: Decimal) -> str:
    return str(number).replace("Infinity", "inf")
