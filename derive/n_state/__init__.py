"""A fluid driven by a Markov chain of any number of states."""
