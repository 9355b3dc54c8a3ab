"""The second solution of a chain whose B has steps: each region's eigenvectors, joined by the balance at the edges."""
