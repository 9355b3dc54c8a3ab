"""The two states' places in every pair. This imports no SymPy, so that code which only computes can use it."""

LOW, HIGH = 0, 1
