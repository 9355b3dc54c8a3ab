"""Verdicts on a user's claims, and on the paper's."""
