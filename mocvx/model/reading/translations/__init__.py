"""Restating a model in real, plain terms that the rest of the package can read."""
