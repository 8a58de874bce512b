"""The merit functions, which are 0 at a solution and positive elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mocvx.arrays import Array
from mocvx.errors import ModelError
from mocvx.problem import Problem
from mocvx.theory.oracles import Bracket, Oracles, Unavailable


def merit_u0(problem: Problem, point: Any, alpha: ArrayLike = 1.0) -> float:
    """u₀(x) = sup over feasible y of minᵢ (Fᵢ(x) − Fᵢ(y)) / αᵢ, which is 0 just where x is weakly efficient.

    The model must be convex. ``point`` is given as a start is, and an infeasible one has infinite merit.
    """
    return _merit(Oracles(problem), point, alpha, Oracles.u0)


def merit_w(problem: Problem, point: Any, alpha: ArrayLike = 1.0, ell: float = 1.0) -> float:
    """w(x) = max over feasible y of minᵢ (⟨∇fᵢ(x), x − y⟩ + gᵢ(x) − gᵢ(y)) / αᵢ − ℓ‖x − y‖² / 2.

    It is 0 just where x is critical, and needs no convexity. An infeasible point has infinite merit.
    """
    if not (isinstance(ell, Real) and 0 < float(ell) < math.inf):
        raise ValueError(f"ell must be a positive number, not {ell!r}.")
    return _merit(Oracles(problem), point, alpha, lambda oracles, x, a: oracles.w(x, a, float(ell)))


def per_objective(name: str, given: ArrayLike, count: int) -> Array:
    """One finite number ≥ 0 for each objective. A single number stands for all."""
    try:
        numbers = np.broadcast_to(np.asarray(given, float), count)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {count} numbers, one for each objective, not {given!r}.") from None
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise ValueError(f"{name} must hold finite numbers >= 0, not {given!r}.")
    return numbers.copy()


def _merit(
    oracles: Oracles, point: Any, alpha: ArrayLike, compute: Callable[[Oracles, Array, Array], Bracket]
) -> float:
    scaling = per_objective("alpha", alpha, len(oracles.names))
    if not scaling.all():
        raise ValueError(f"alpha must be positive, not {alpha!r}.")
    if (x := oracles.feasible(oracles.flatten(point))) is None:
        return math.inf
    try:
        return compute(oracles, x, scaling).lower
    except Unavailable as reason:
        raise ModelError(f"The merit cannot be computed: {reason}. See problem.explain().") from None
