"""The evaluators, and what stands on them."""
