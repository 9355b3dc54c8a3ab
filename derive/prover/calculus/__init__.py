"""Derivatives, limits, integrals and sums, each resolved into cases with a closed form."""
