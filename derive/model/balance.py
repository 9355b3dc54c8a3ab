"""The balance of probability at rest, for a chain of any size. Densities, currents and masses are columns by state."""

from sympy import Matrix

from derive.model.dynamics import Dynamics
from derive.model.symbols import x


def interior_balance(dynamics: Dynamics, currents: Matrix, densities: Matrix) -> tuple[Matrix, Matrix]:
    """Kolmogorov's forward equations, as their two sides: what drift carries away, switching brings in."""
    return currents.diff(x), dynamics.generator.T * densities


def point_balance(dynamics: Dynamics, below: Matrix, above: Matrix, masses: Matrix) -> Matrix:
    """The net rate at which a point gains probability in each state: by drift from both sides, and by switching."""
    return below - above + dynamics.generator.T * masses
