"""The constants Lᵢ and μᵢ of each f, where the model reveals them."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from mocvx.arrays import Array, Matrix, dense
from mocvx.model import definite
from mocvx.model.model import Model
from mocvx.model.quadratic import Quadratic

ROUNDING = 1e-12  # of the greatest eigenvalue: a least one below this is 0, and no modulus to divide by


def lipschitz(model: Model) -> Array:
    """Exact for a quadratic, a safe bound over the box for other atoms, and NaN where none is known."""
    constants = np.array([np.abs(_eigenvalue_range(o.quadratic)).max() for o in model.objectives])
    for i, objective in enumerate(model.objectives):
        if objective.tape is not None:
            bound = objective.tape.lipschitz_bound(model.region.lower, model.region.upper)
            constants[i] += np.nan if bound is None else bound
    return constants


def strong_convexity(model: Model) -> Array:
    """The quadratic part's modulus, 0 for a merely convex f, and NaN for one not known to be convex.

    A quadratic that is not strongly convex everywhere gets its modulus on the plane of the equalities.
    """
    constants = np.full(model.count, np.nan)
    for i, objective in enumerate(model.objectives):
        if objective.convex:
            constants[i] = _modulus(objective.quadratic, model.region.plane.matrix)
    return constants


def _modulus(quadratic: Quadratic, plane: Matrix) -> float:
    least, greatest = _eigenvalue_range(quadratic)
    rounding = ROUNDING * abs(greatest)
    singular = least <= rounding < greatest
    if singular and plane.shape[0] and len(quadratic.linear) <= definite.LARGEST_DENSE:
        basis = la.null_space(dense(plane))
        on_plane = basis.T @ (quadratic.hessian() @ basis)
        least = np.linalg.eigvalsh(on_plane).min(initial=greatest)
    return least if least > rounding else 0.0


def _eigenvalue_range(quadratic: Quadratic) -> tuple[float, float]:
    """Of the Hessian."""
    if not quadratic.squares:
        return quadratic.hessian_diagonal.min(), quadratic.hessian_diagonal.max()
    too_large = len(quadratic.linear) > definite.LARGEST_DENSE
    if too_large and all(square.is_factor for square in quadratic.squares):
        return _weyl_bounds(quadratic)
    return definite.eigenvalue_range(quadratic.hessian())


def _weyl_bounds(quadratic: Quadratic) -> tuple[float, float]:
    """Without forming the Hessian: each square moves the diagonal part's eigenvalues by at most its norm."""
    diagonal = np.zeros(1) if quadratic.diagonal is None else 2 * quadratic.diagonal
    roots = [definite.top_singular_value(s.argument.matrix, np.abs(s.inner)) for s in quadratic.squares]
    rise = 2 * sum(root**2 for root in roots)
    fall = 0 if all(square.is_convex for square in quadratic.squares) else rise
    return diagonal.min() - fall, diagonal.max() + rise
