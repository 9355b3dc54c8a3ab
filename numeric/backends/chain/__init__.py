"""What runs around the program for chains: its arguments, staircases for a B that is not steps, and derivatives."""
