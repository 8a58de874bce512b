"""Sequential quadratic programming, for constraints that are not convex and for kinks of smooth terms."""

from mocvx.solvers.sqp.merit import Goals
from mocvx.solvers.sqp.method import minimize
from mocvx.solvers.sqp.proposing import improve, restore

__all__ = ["Goals", "improve", "minimize", "restore"]
