"""A batched interior-point method for piecewise linear-quadratic models."""

from mocvx.solvers.interior.solver import offer

__all__ = ["offer"]
