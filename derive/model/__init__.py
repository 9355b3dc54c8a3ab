"""What is assumed, whatever the number of states: the symbols, the dynamics, the measures, and the forms of B."""
