"""Reads a study, calls the models and optimizers, and returns the answer. Internal: use the names in `availopt`."""
