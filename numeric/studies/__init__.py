"""Questions that are answered with an evaluator or the optimizer, one to a module."""
