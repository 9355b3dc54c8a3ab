"""Forms that keep their digits in float64, derived from those that do not."""
