"""Signs and zeros of an expression under what is known in one case, and splitting a case on a sign."""
