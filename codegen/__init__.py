"""From a derivation to stable forms, to one array program, to NumPy, mpmath or C99 source."""
