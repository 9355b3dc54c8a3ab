"""The fixed heads of generated files: array plumbing, with no formula of the model."""
