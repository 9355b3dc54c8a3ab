"""The cache of generated products, and the C compiler."""
