"""`fit`: a log in a file or in memory, to a fitted B."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping

from derive.support.errors import Fault, HedgepointWarning, InputError
from derive.support.waiting import waiting
from hedgepoint.files.log_file import log_from, read_log
from hedgepoint.files.reading import FilePath
from numeric.fitting.fit import Fit, fit_orders
from numeric.model import ModelOrPath, as_model


@waiting("fitting B")
def fit(
    log: FilePath | Mapping[str, Iterable[object]],
    formula: str | None = None,
    model: ModelOrPath | None = None,
    start: Mapping[str, float] | None = None,
) -> Fit:
    """Fit B to a log of who ordered and who left, by maximum likelihood.

    Args:
        log: A CSV or .xlsx file, or columns by name as in a dict or a DataFrame. They are `backlog` and `ordered`, with
            a row for each customer; or `backlog`, `customers` and `left`, with counts.
        formula: Text or a SymPy expression, in which every name but `x`, `backlog` and `lead_time` is fitted. By
            default, standard families and a monotone table are ranked by AIC.
        model: A model, or its file's path, whose B the fit replaces for the profit and its interval. With no policy,
            the best is found.
        start: Values of the formula's parameters to search from. By default many are tried.

    Returns:
        A `Fit`, with the `formula`, its `parameters` and their `standard_errors`, the `log_likelihood`, the `ranking`,
        the `defection` for a `Model` and the `block` for a model file. With a model it has the `profit`, the
        `profit_interval`, and whether the log `reaches_lower_level`. Each of its `notes` is also given as a warning.

    Raises:
        InputError: If the log or the formula is bad, or if nobody or everybody left.

    Example:
        >>> import hedgepoint as hp
        >>> log = {"backlog": [1, 2, 4], "customers": [400, 300, 100], "left": [88, 118, 63]}
        >>> found = hp.fit(log, "1 - exp(-backlog/scale)")
        >>> print(f"{found.parameters['scale']:.2f} +/- {found.standard_errors['scale']:.2f}")
        4.01 +/- 0.25
    """
    model = None if model is None else as_model(model)
    if not isinstance(start, Mapping | None):
        raise InputError(Fault("start", f"is a {type(start).__name__}", 'Give values by name, as in {"scale": 2}.'))
    capacity = model.sources[0].capacity if model else math.nan
    if isinstance(log, str | os.PathLike):
        file, orders = os.fspath(log), read_log(log, capacity)
    elif hasattr(log, "keys"):
        file, orders = "", log_from(log, capacity)
    else:
        raise InputError(Fault("log", f"is a {type(log).__name__}", "Give a file's name, or columns by name."))
    try:
        found = fit_orders(orders, formula, model, start or {})
    except InputError as error:
        raise error.in_file(file) from None
    for note in found.notes:
        warnings.warn(str(Fault("", note, file=file)), HedgepointWarning, stacklevel=3)
    return found
