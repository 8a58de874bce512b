"""ECOS, an interior-point solver for linear, second-order and exponential cones."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.backends import interrupts
from mocvx.backends.formats import legacy_csc
from mocvx.backends.program import Answer, Program
from mocvx.model.definite import square_root

TOLERANCE = 1e-11  # safe to ask for, since ECOS returns its best iterate when it falls short
EXIT_INTERRUPTED = -4  # ECOS_SIGINT
EXPONENTIAL_ORDER = [0, 2, 1]  # ECOS swaps the last two entries of this cone


def solve_ecos(program: Program, seconds: float) -> Answer:
    """ECOS has no quadratic objective, so ½ zᵀPz goes under a last variable, in one more cone.

    Nor has it a time limit, so ``seconds`` is not used.
    """
    import ecos

    row_count, size = program.A.shape
    rows = sp.csr_array(sp.hstack([program.A, sp.csr_array((row_count, 1))]))
    epigraph_rows, epigraph_levels = _epigraph(program.P)

    # ECOS wants the cones sorted by kind, and the epigraph is the last of the second-order ones.
    linear = np.flatnonzero(program.kinds == "nonneg")
    second_order = np.flatnonzero(program.kinds == "soc")
    before = np.concatenate([linear, second_order])
    after = np.flatnonzero(program.kinds == "exp").reshape(-1, 3)[:, EXPONENTIAL_ORDER].ravel()
    cone_sizes = [length for kind, length, _ in program.cones if kind == "soc"]
    has_equations = program.equal.any()
    solve = partial(
        ecos.solve,
        c=np.append(program.q, 1.0),
        G=legacy_csc(sp.vstack([rows[before], epigraph_rows, rows[after]])),
        h=np.concatenate([program.b[before], epigraph_levels, program.b[after]]),
        dims={"l": len(linear), "q": [*cone_sizes, len(epigraph_levels)], "e": len(after) // 3},
        A=legacy_csc(rows[program.equal]) if has_equations else None,
        b=program.b[program.equal] if has_equations else None,
        verbose=False,
        abstol=TOLERANCE,
        reltol=TOLERANCE,
        feastol=TOLERANCE,
    )
    result = None
    while result is None:
        result = interrupts.solve_or_pass_on(solve, _was_interrupted)

    own_rows = np.concatenate([before, after])
    added_rows = len(before) + np.arange(len(epigraph_levels))
    s = np.zeros(row_count)
    s[own_rows] = np.delete(result["s"], added_rows)
    y = np.zeros(row_count)
    y[own_rows] = np.delete(result["z"], added_rows)
    y[program.equal] = result["y"]
    return program.solution(result["x"][:size], s, y)


def _epigraph(curvature: Matrix) -> tuple[Matrix, Array]:
    """Rows and levels for ‖(e − ½, Rz)‖ ≤ e + ½ with RᵀR = P, which says that ½ zᵀPz ≤ e."""
    size = curvature.shape[0]
    curved = np.flatnonzero(curvature.diagonal())
    if len(curved):
        selection = sp.eye_array(size, format="csr")[curved]
        root = sp.csr_array(square_root(curvature[curved][:, curved])) @ selection
    else:
        root = sp.csr_array((1, size))
    rows = sp.block_array([[None, -np.ones((2, 1))], [-root, None]])
    levels = np.concatenate([[0.5, -0.5], np.zeros(root.shape[0])])
    return rows, levels


def _was_interrupted(result: dict[str, Any]) -> bool:
    import _ecos

    if result["info"]["exitFlag"] == EXIT_INTERRUPTED:
        return True
    # If its iterate passes the loose tests, an interrupted ECOS says only "close to optimal" or the like.
    return interrupts.flag_is_set(_ecos, "check_ctrlc")
