"""The derivation's stages, in order."""

from dataclasses import dataclass
from functools import cache

from derive.measures.expectations import Measures, derive_measures
from derive.model.dynamics import Dynamics
from derive.two_state.boundaries import Boundaries, derive_boundaries
from derive.two_state.region import Interior, Region, derive_interior, derive_region


@dataclass(frozen=True, eq=False)
class Derivation:
    """One region step and two boundary terms. Scanned over the regions, they serve a model of any size."""

    dynamics: Dynamics
    boundaries: Boundaries
    interior: Interior
    region: Region
    measures: Measures


@cache
def derive_steady_state(dynamics: Dynamics = Dynamics()) -> Derivation:  # noqa: B008 (it is frozen)
    """Derive the steady state from the dynamics alone."""
    boundaries = derive_boundaries(dynamics)
    interior = derive_interior(dynamics, boundaries)
    return Derivation(dynamics, boundaries, interior, derive_region(dynamics, interior), derive_measures(dynamics))
