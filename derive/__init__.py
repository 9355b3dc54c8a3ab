"""The mathematics, in SymPy: dynamics, balance equations, boundary conditions, measures and their proofs."""
