"""A grid of models, solved a batch at a time on this machine or on a cluster."""
