"""The stages of an evaluator. Each arranges formulas of the derivation into statements, and adds none of its own."""
