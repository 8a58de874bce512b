"""Conic programs, the inner solvers, and the checks that their answers must pass."""
