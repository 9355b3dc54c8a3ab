"""Pictures. Each function returns a Matplotlib figure and writes nothing."""
