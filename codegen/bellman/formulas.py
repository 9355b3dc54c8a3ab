"""The Bellman derivation as plain Python functions. Only an empty cache makes this import SymPy."""

import math
from functools import cache
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

from codegen.toolchain.cache import cached_text


def bellman_formulas(
    low_to_high: float = math.nan, high_to_low: float = math.nan, holding_cost: float = 0, backlog_cost: float = 0
) -> SimpleNamespace:
    """The generated functions, for these rates and costs. All but `change` and `slope_after` take arrays too.

    A chain gives no rates, and uses `chain_hamiltonian` and `chain_marginal`.
    """
    scope: dict[str, Any] = {"low_to_high": low_to_high, "high_to_low": high_to_low, "exp": math.exp, "min": np.minimum}
    scope |= {"holding_cost": holding_cost, "backlog_cost": backlog_cost}
    exec(_compiled(), scope)
    return SimpleNamespace(**scope)


@cache
def _compiled() -> CodeType:
    return compile(cached_text("bellman.py", "", _produce), "<bellman>", "exec")


def _produce() -> str:
    from codegen.bellman.source import bellman_source
    from derive.two_state.bellman import derive_bellman

    return bellman_source(derive_bellman())
