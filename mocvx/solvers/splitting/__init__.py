"""Operator splitting for spectral terms, where an interior-point solver pays the sixth power of the side."""

from mocvx.solvers.splitting.solver import offer

__all__ = ["offer"]
