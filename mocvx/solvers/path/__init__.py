"""Following the minimizers of Q + λL from λ = ∞ down to 0, for a piecewise quadratic Q and linear L.

This is Markowitz's critical line method, and the lasso's homotopy, for any model of that kind.
"""

from mocvx.solvers.path.basis import PathLost
from mocvx.solvers.path.path import Path
from mocvx.solvers.path.tracing import estimated_nanoseconds, trace, why_no_path

__all__ = ["Path", "PathLost", "estimated_nanoseconds", "trace", "why_no_path"]
