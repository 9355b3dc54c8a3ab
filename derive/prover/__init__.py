"""Verdicts on identities between real expressions: a proof by cases, or a counterexample in ball arithmetic."""
