"""The parts that a model is built from, and the checks that they must pass."""
