"""A model's standalone evaluator, as text."""

import re
from decimal import Decimal
from pathlib import Path
from typing import get_args

from codegen.spec import Target
from derive.support.errors import Fault, InputError
from numeric.backends.arguments import numbers_of, sizes_of, spec_of
from numeric.backends.numpy_backend import NumpyBackend
from numeric.model import Model, Typed, require_model


def standalone_files(model: Model, target: Target, jacobian: bool = False) -> dict[str, str]:
    """Each file's name and text. The same model gives the same bytes."""
    from codegen.standalone.c_files import c_files
    from codegen.standalone.package import Package
    from codegen.standalone.python_files import python_file

    require_model(model)
    if target not in get_args(Target):
        raise InputError(Fault("target", f"{target!r} is not one of {', '.join(get_args(Target))}"))
    if model.policy is None:
        fix = "Add a [policy] section: `optimize` prints the best one."
        raise InputError(Fault("policy", "is missing, and the file needs it for its defaults", fix, model.file))
    spec, sizes, origin = spec_of(model), sizes_of(model), Path(model.file or "model")
    # These few characters cannot stand in an #include.
    stem = re.sub(r"""["'\\\x00-\x1f]|\?\?""", "_", origin.stem)
    decimals = numbers_of(model, lambda number: Decimal(number.text if isinstance(number, Typed) else repr(number)))
    numbers = {name: list(map(_text, own)) if isinstance(own, list) else _text(own) for name, own in decimals.items()}
    names = tuple(source.name for source in model.sources)
    package = Package(spec, target, sizes, numbers, stem, origin.name, names, jacobian)
    if target == "c":
        return dict(zip((f"{stem}.c", f"{stem}.h"), c_files(package), strict=True))
    return {f"{stem}.py": python_file(package, NumpyBackend.rows_at_once(package.has_quadrature, sizes))}


def _text(number: Decimal) -> str:
    return str(number).replace("Infinity", "inf")
