"""A second solution, from the model's own numbers and text. It shares no formula with the evaluators."""
