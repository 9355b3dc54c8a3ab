"""One model in SymPy's terms: its exact solution, and its derivation as a document."""
