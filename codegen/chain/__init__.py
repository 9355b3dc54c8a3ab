"""The evaluator of a chain of many states: one kernel, which runs as Python and is translated to C."""
