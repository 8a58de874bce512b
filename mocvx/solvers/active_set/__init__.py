"""A batched active-set method, for models with a separable g and known Hessians."""

from mocvx.solvers.active_set.solver import offer

__all__ = ["offer"]
