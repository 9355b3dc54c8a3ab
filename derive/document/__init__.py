"""The derivation as a document: steps as data, and their rendering as text, Markdown or LaTeX."""
