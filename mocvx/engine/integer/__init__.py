"""One call's machinery for a model with integers."""
