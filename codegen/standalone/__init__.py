"""Evaluators as files that stand alone: the generated functions, one model's numbers, and a way to call them."""
