"""What every layer uses, with no mathematics in it: errors, limits on input, child processes and escaped text."""
