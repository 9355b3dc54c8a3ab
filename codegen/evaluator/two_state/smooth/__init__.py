"""The stages for a B that varies inside a region: its levels, and an adaptive quadrature."""
