"""How a path becomes a model. Files are read in the layer above, which registers its reader here."""

from functools import singledispatch


@singledispatch
def loaded(given: object) -> object:
    """The model in the file, for a path. Anything else comes back as it is."""
    return given
