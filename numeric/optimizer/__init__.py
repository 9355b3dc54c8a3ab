"""The best policy, from the Bellman equations, with a bound on every other."""

from numeric.optimizer.optimum import Optimum, optimize

__all__ = ["Optimum", "optimize"]
