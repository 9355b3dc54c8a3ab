"""Polynomials that stand in for a part of a formula near a point, with bounds on their remainders."""
