"""The formula language: from text to a checked tree, from the tree to SymPy, and back to text."""
