"""The best policy for a chain of many states: policy iteration on a grid, and the bound that its values prove."""
