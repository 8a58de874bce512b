"""Matrices and time limits in the forms that the solver libraries accept."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Matrix

SHORTEST_LIMIT = 1e-9  # seconds; OSQP refuses a limit of 0
LONGEST_LIMIT = 1e9  # seconds, or 30 years; not every library takes an infinite limit


def time_limit(seconds: float) -> float:
    """The remaining time as a positive, finite number."""
    return min(max(seconds, SHORTEST_LIMIT), LONGEST_LIMIT)


def legacy_csc(matrix: Matrix) -> sp.csc_matrix:
    """A copy with the matrix type and index width that OSQP and ECOS insist on."""
    matrix = sp.csc_array(matrix)
    indices = matrix.indices.astype(np.int32)
    pointers = matrix.indptr.astype(np.int32)
    return sp.csc_matrix((matrix.data.copy(), indices, pointers), shape=matrix.shape)
