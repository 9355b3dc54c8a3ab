"""Exact algebra on a formula's tree. SymPy would reorder every form that it touches, and is too slow for a search."""
