"""The Bellman derivation as Python functions, for the optimizer."""
