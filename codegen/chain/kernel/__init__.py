"""The steady state of one chain, in the subset of Python that `codegen.chain.translation` turns into C.

These modules are not imported but joined as text, in the order of `codegen.chain.source.MODULES`. `derived` gets its
bodies from the derivation, and `matrices` has a twin in C.
"""
