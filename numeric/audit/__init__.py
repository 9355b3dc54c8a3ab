"""Precision audits: of hedgepoint's evaluators, of a user's expression, and of a user's implementation."""
