"""One printer a language. Each turns the same program into a `solve` function."""
