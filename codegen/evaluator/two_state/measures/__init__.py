"""The measures' definitions as statements: each tally integrated over the cells and the masses, and then combined."""
