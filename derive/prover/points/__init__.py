"""The search for a counterexample: choosing points, and comparing the two sides there."""
