"""Sequential quadratic programming, for constraints that are not convex and for kinks of smooth terms."""

from mocvx.solvers.sqp.method import Goals, minimize
from mocvx.solvers.sqp.proposing import improve, restore

__all__ = ["Goals", "improve", "minimize", "restore"]
