"""Where a formula loses its digits in float64, and how many."""
