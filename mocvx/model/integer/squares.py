"""A convex quadratic as a sum of squares, as much of it as can be in single coordinates.

A solver can strengthen the square of a variable that a boolean switches off, by its perspective. It can do
nothing of the kind for the square of a sum.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Matrix, dense
from mocvx.model import definite
from mocvx.model.model import Objective

LARGEST = 2000  # coordinates, of a matrix that is worth an inverse and an eigenvalue
LEFT_INSIDE = 1e-3  # of the diagonal that could be taken out, so that the rest stays well conditioned
WORTH_TAKING = 1e-3  # of the matrix's own diagonal


def squares_of(objective: Objective) -> Matrix:
    """R with ‖Rd‖² = ½ dᵀHd."""
    quadratic = objective.solvable_quadratic
    used = np.flatnonzero(quadratic.hessian_diagonal > 0)
    if quadratic.diagonal is not None or not 1 < len(used) <= min(LARGEST, quadratic.rank_bound):
        return objective.root
    gram = quadratic.hessian_on(used) / 2
    try:
        # Each coordinate's curvature once the others have adjusted: a covariance's specific variances.
        own = 1 / np.square(np.linalg.inv(np.linalg.cholesky(gram))).sum(axis=0)
    except np.linalg.LinAlgError:
        return objective.root
    own *= (1 - LEFT_INSIDE) * np.linalg.eigvalsh(gram / np.sqrt(np.outer(own, own)))[0]
    if not np.median(own / gram.diagonal()) > WORTH_TAKING:
        return objective.root
    rows = np.vstack([dense(definite.square_root(gram - np.diag(own))), np.diag(np.sqrt(own))])
    return sp.csr_array(rows) @ sp.eye_array(len(quadratic.linear), format="csr")[used]
