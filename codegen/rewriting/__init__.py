"""Forms of a formula that keep their digits in float64: the rules, and the search that applies them."""
