"""The intermediate representation: a branch-free array program, its adjoint, and its schedule as loops."""
