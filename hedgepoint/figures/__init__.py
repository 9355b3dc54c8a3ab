"""The paper's figures, each a short function on top of the public API."""
