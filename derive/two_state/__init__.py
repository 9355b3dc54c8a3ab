"""The steady state and the Bellman equations of the two-state chain, derived from the model and checked."""
