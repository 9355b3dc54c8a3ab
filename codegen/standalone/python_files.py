"""A standalone module for NumPy or for mpmath."""

import textwrap

from codegen.spec import PROMISED_ACCURACY, Status
from codegen.standalone.heading import heading
from codegen.standalone.layout import wrapped
from codegen.standalone.package import INACCURATE, OUT_OF_MEMORY, STATUSES, Package
from codegen.targets.printing import indented
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS

_SHARED = '''\
def _numbers(overrides):
    """The defaults with these changes, under the names that `solve` takes."""
    parameters = overrides.pop("parameters", {})
    unknown = sorted({*overrides} - {*DEFAULTS} | {*parameters} - {*PARAMETERS})
    if unknown:
        raise ValueError(f"unknown: {unknown}; the inputs are {[*DEFAULTS]}, and B's parameters {[*PARAMETERS]}")
    return DEFAULTS | overrides | {ARGUMENTS[name]: value for name, value in (PARAMETERS | parameters).items()}


def _warn(message):
    import warnings

    warnings.warn(message, stacklevel=3)


def _trouble(name, diverges, undefined, rough):
    """What must be said of one of the model's own measures."""
    if diverges or undefined:
        return f"the measure {name} is NaN or infinite: it {'diverges' if diverges else 'has no finite value'}"
    return f"the measure {name} may have lost digits" if rough else ""
'''

_NUMPY = '''\
def _run(function, numbers, lengths):
    """Broadcast the numbers, run them in blocks, and give each output the batch's shape."""
    arrays = {name: np.asarray(value, float) for name, value in numbers.items()}
    tails = {name: (lengths[name],) if name in lengths else () for name in arrays}
    shape = np.broadcast_shapes(*(array.shape[: array.ndim - len(tails[name])] for name, array in arrays.items()))
    rows = int(np.prod(shape))
    for name, array in arrays.items():
        own = shape if array.ndim > len(tails[name]) else ()
        arrays[name] = np.broadcast_to(array, own + tails[name]).reshape((rows if own else 1, *tails[name])).T
    outputs = {}
    for start in range(0, max(rows, 1), BLOCK_ROWS):
        part = slice(start, start + BLOCK_ROWS)
        block = {name: array if array.shape[-1] == 1 else array[..., part].copy() for name, array in arrays.items()}
        with np.errstate(all="ignore"):
            for name, value in function(**SIZES, **block).items():
                outputs.setdefault(name, np.empty((*value.shape[:-1], rows)))[..., part] = value + 0.0
    return {name: array.T.reshape(shape + array.shape[:-1])[()] for name, array in outputs.items()}


class Results(dict):
    """The results by name. `status` is 0 for each row that is solved and accurate, and otherwise a key of REASONS."""

    status = error_estimate = None


def evaluate(**overrides):
    """The `Results`. Override any of DEFAULTS, or `parameters`, with arrays: they broadcast.

    A row with no steady state is NaN. A warning says why, and another if a row may be inaccurate.
    """
    outputs = _run(solve, _numbers(overrides), LENGTHS)
    for status in np.unique(outputs["status"]):
        if status:
            _warn(f"some results are NaN: {REASONS[int(status)]}")
    doubtful = outputs.get("error_estimate", 0) > ACCURACY
    if np.any(doubtful):
        _warn(f"the relative error may be as large as {np.nanmax(outputs['error_estimate']):.0e}: see `status`")
    measures = {name: outputs[key] for name, key in MEASURES.items()}
    for name, value in measures.items():
        error, finite = outputs[f"{MEASURES[name]}_error"], np.isfinite(value)
        rough = finite & ~(error <= ACCURACY * abs(value) + 1e-300)
        if trouble := _trouble(name, np.any(error == np.inf), np.any(~finite & (outputs["status"] == 0)), rough.any()):
            _warn(trouble)
        doubtful = doubtful | rough | ~finite
    results = Results({key: outputs[key] for key in RESULT_KEYS} | ({"measures": measures} if MEASURES else {}))
    results.status = np.where(doubtful & (outputs["status"] == 0), INACCURATE, outputs["status"]).astype(int)[()]
    results.error_estimate = outputs.get("error_estimate")
    return results


def _gradient(numbers):
    return _run(differentiate, numbers, LENGTHS | {f"weight_of_{key}": SIZES["source_count"] for key in SOURCE_KEYS})
'''

_MPMATH = '''\
def _typed(numbers):
    """A float stands for its shortest decimal: 0.1 is one tenth."""

    def read(value):
        if hasattr(value, "__iter__") and not isinstance(value, str):
            return [*map(read, value)]
        return str(value) if isinstance(value, float) else value

    for name, length in LENGTHS.items():
        if len(numbers[name]) != length:
            raise ValueError(f"{name} needs {length} numbers")
    return {name: read(own) for name, own in numbers.items()}


def _run(program, numbers, digits):
    """With spare digits, if the formula for B loses too many."""
    for spare in (0, 20, 80, 600):
        outputs = attempt(program, SIZES, numbers, digits, spare=spare)
        if outputs["status"] != IMPRECISE:
            break
    return outputs


def evaluate(digits=30, **overrides):
    """The results, as a dict of mpmath numbers with `digits` correct digits.

    Override any of DEFAULTS, or `parameters`, with floats, decimal text or mpmath numbers. With no steady state the
    results are NaN, and a warning says why.
    """
    numbers, keys = _typed(_numbers(overrides)), (*RESULT_KEYS, *MEASURES.values())
    outputs, moving = settled(lambda own: _run(solve, numbers, own), keys, digits, GUARDS)
    if outputs["status"]:
        _warn(f"the results are NaN: {REASONS[int(outputs['status'])]}")
    if moving:
        _warn(f"{', '.join(moving)} did not settle to {digits} digits")
    number = arithmetic(digits + 3).mpf
    measures = {name: number(outputs[key]) for name, key in MEASURES.items()}
    for name, value in {} if outputs["status"] else measures.items():
        error = outputs[f"{MEASURES[name]}_error"]
        rough = not (error * 10**digits <= abs(value) or error < 1e-300)
        if trouble := _trouble(name, error == mpmath.inf, not mpmath.isfinite(value), rough):
            _warn(trouble)
    found = {key: [*map(number, outputs[key])] if key in SOURCE_KEYS else number(outputs[key]) for key in RESULT_KEYS}
    return found | ({"measures": measures} if MEASURES else {})


def _gradient(numbers):
    return _run(differentiate, _typed(numbers), 46)
'''

_JACOBIAN = '''\
def jacobian(of, source=None, **overrides):
    """The derivatives of the result or measure `of` (for a list, of its entry `source`) by each input."""
    places = range(SIZES["source_count"])
    if of not in (*RESULT_KEYS, *MEASURES) or (of in SOURCE_KEYS and source not in places):
        raise ValueError(f"give one of {(*RESULT_KEYS, *MEASURES)}, and for a list the number of a source")
    weights = {
        f"weight_of_{key}": [int(key == of and k == source) for k in places] if key in SOURCE_KEYS else int(key == of)
        for key in RESULT_KEYS
    }
    weights |= {f"weight_of_{key}": int(name == of) for name, key in MEASURES.items()}
    outputs = _gradient(_numbers(overrides) | weights)
    for status in set(getattr(outputs["status"], "flat", [outputs["status"]])) - {0}:
        _warn(f"some derivatives are NaN: {REASONS[int(status)]}")
    parameters = {name: outputs[f"by_{argument}"] for name, argument in ARGUMENTS.items()}
    return {name: outputs[f"by_{name}"] for name in DEFAULTS} | {"parameters": parameters}
'''


def python_file(package: Package, block_rows: int) -> str:
    """The module's text."""
    exact = package.target == "mpmath"

    def number(text: str | list[str]) -> str:
        if isinstance(text, list):
            return f"[{', '.join(map(number, text))}]"
        return f'"{text}"' if exact else repr(float(text)).replace("inf", "np.inf")

    def table(name: str, entries: dict[str, str] | dict[int, str]) -> str:
        rows = indented(f"{key!a}: {value}," for key, value in entries.items())
        return "\n".join([f"{name} = {{", *rows, "}"]) if rows else f"{name} = {{}}"

    def sentence(text: str) -> str:
        parts = list(map(ascii, textwrap.wrap(text, 100, drop_whitespace=False)))
        return parts[0] if len(parts) == 1 else "\n    ".join(["(", *indented(parts), ")"])

    numbers = dict(package.numbers)
    arguments = {name: f"parameter_{place}" for place, name in enumerate(package.spec.parameters)}
    parameters = {name: numbers.pop(argument) for name, argument in arguments.items()}
    reasons = {code: reason for code, (_, reason) in sorted(STATUSES.items()) if code not in (0, OUT_OF_MEMORY)}
    constants = [
        "# The model's numbers. Lists run over the sources, or over B's steps or rows.",
        table("DEFAULTS", {name: number(text) for name, text in numbers.items()}),
        table("PARAMETERS", {name: number(text) for name, text in parameters.items()}),
        "",
        "# What `solve` calls B's parameters and the model's own measures.",
        table("ARGUMENTS", {name: ascii(package.shown(argument)) for name, argument in arguments.items()}),
        table("MEASURES", {name: ascii(output) for name, output in package.spec.measure_outputs.items()}),
        f"SIZES = {package.sizes}",
        "LENGTHS = {name: len(value) for name, value in DEFAULTS.items() if isinstance(value, list)}",
        f"RESULT_KEYS = {RESULT_KEYS}",
        f"SOURCE_KEYS = {SOURCE_KEYS}",
        table("REASONS", {code: sentence(reason) for code, reason in reasons.items()}),
        f"GUARDS = {'SMOOTH' if package.has_quadrature else 'STEP'}_GUARDS\nIMPRECISE = {Status.IMPRECISE:d}"
        if exact
        else f"ACCURACY, INACCURATE, BLOCK_ROWS = {PROMISED_ACCURACY}, {INACCURATE}, {block_rows}",
    ]
    driver = _MPMATH if exact else _NUMPY
    driver = f"{driver}\n\n{_JACOBIAN}" if package.jacobian else driver[: driver.index("\n\ndef _gradient")]
    library = "mpmath" + " and NumPy" * package.spec.chain if exact else "NumPy"
    usage = f"It needs only {library}. Call evaluate(**overrides), which is at the end, after the model's numbers."
    # The heading names the user's file, so it must not be in the first two lines, where Python looks for an encoding.
    comment = "\n".join(f"# {line}".rstrip() for line in ["A standalone evaluator.", "", *heading(package, usage)])
    return wrapped("\n\n".join([comment, package.functions, "\n".join(constants) + "\n", _SHARED, driver]))
