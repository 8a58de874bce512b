"""Thin adapters for OSQP, Clarabel, ECOS and HiGHS. Each hands its answer to ``Program`` for judgement."""

from __future__ import annotations

import warnings
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from mocvx.backends.program import NO_ANSWER, NO_LIMIT, Answer, Program
from mocvx.model.definite import square_root

FAR = 1e6
FOREVER = 1e9  # seconds; not every solver takes an infinite limit


class Osqp:
    """One warm workspace, for programs that share their P and their pattern of A."""

    def __init__(self) -> None:
        self._workspace: Any = None

    def __call__(self, program: Program, seconds: float) -> Answer:
        import osqp

        lower = np.where(program.equal, program.b, -np.inf)
        if self._workspace is None:
            workspace = osqp.OSQP(algebra="builtin")
            # A tight tolerance buys nothing here: OSQP only has to find the face, and we finish from it.
            # A fixed interval keeps its answers independent of the clock.
            settings = {"eps_abs": 1e-5, "eps_rel": 1e-5, "adaptive_rho_interval": 25, "max_iter": 1000}
            upper, rows = _legacy(sp.triu(program.P)), _legacy(program.A)
            workspace.setup(
                upper, program.q, rows, lower, program.b, verbose=False, polishing=False, **settings
            )
            self._workspace = workspace
        else:
            self._workspace.update(q=program.q, l=lower, u=program.b, Ax=program.A.data)
        result = self._workspace.solve(raise_error=False)
        answer = program.judge(np.array(result.x, float), program.b, np.array(result.y, float))
        if not answer.error < 1e3:
            self._workspace = None  # its iterates would poison the next warm start
        return answer


def _legacy(matrix: Any) -> Any:
    """The matrix type and index width that OSQP and ECOS insist on."""
    matrix = sp.csc_array(matrix)
    arrays = matrix.data.copy(), matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sp.csc_matrix(arrays, shape=matrix.shape)


def solve_clarabel(program: Program, seconds: float, attempt: int) -> Answer:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, min(seconds, FOREVER), 1
    # Pushed past what it can reach, Clarabel loses digits, so later attempts ask for less, in shorter steps.
    # A program that we can finish needs only the right face.
    tolerance = (1e-10 if program.can_be_finished else 1e-11, 1e-10, 1e-8)[attempt]
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.max_step_fraction = (0.99, 0.8, 0.9)[attempt]
    settings.static_regularization_constant = (1e-8, 1e-10, 1e-8)[attempt]
    settings.equilibrate_enable = attempt < 2
    makers = {
        "zero": lambda size, _: clarabel.ZeroConeT(size),
        "nonneg": lambda size, _: clarabel.NonnegativeConeT(size),
        "soc": lambda size, _: clarabel.SecondOrderConeT(size),
        "psd": lambda _, order: clarabel.PSDTriangleConeT(order),
        "exp": lambda *_: clarabel.ExponentialConeT(),
        "power": lambda _, exponent: clarabel.PowerConeT(exponent),
        "generalized power": lambda _, exponents: clarabel.GenPowerConeT(exponents, 1),
    }
    cones = [makers[kind](size, detail) for kind, size, detail in program.cones]
    upper, rows = sp.csc_array(sp.triu(program.P)), sp.csc_array(program.A)
    # A limit as far off as a "big M" wrecks the iteration, so it is left to our check until the last attempt.
    far = (program.kinds == "nonneg") & (program.b > FAR) & (attempt < 2)
    levels = np.where(far, 10 * NO_LIMIT, program.b)
    result = clarabel.DefaultSolver(upper, program.q, rows, levels, cones, settings).solve()
    z, s, y = np.array(result.x), np.array(result.s), np.array(result.z)
    if "PrimalInfeasible" in str(result.status):
        return program.judge_infeasible(y)
    if "DualInfeasible" in str(result.status):
        return program.judge_unbounded(z, s)
    return program.judge(z, s, y)


def solve_ecos(program: Program, seconds: float) -> Answer:
    """ECOS has no quadratic objective, so ½ zᵀPz goes under a variable of its own, in one more cone."""
    import ecos

    kinds, n = program.kinds, len(program.q)
    nonneg, soc, exp = (np.flatnonzero(kinds == kind) for kind in ("nonneg", "soc", "exp"))
    exp = exp.reshape(-1, 3)[:, [0, 2, 1]].ravel()  # ECOS orders this cone's entries differently
    curved = np.flatnonzero(program.P.diagonal())
    root = sp.csr_array((1, n))
    if len(curved):
        root = sp.csr_array(square_root(program.P[curved][:, curved])) @ sp.eye_array(n, format="csr")[curved]
    epigraph = sp.block_array([[None, -np.ones((2, 1))], [-root, None]])  # ‖(e − ½, Rz)‖ ≤ e + ½
    levels = np.concatenate([[0.5, -0.5], np.zeros(root.shape[0])])
    rows = sp.csr_array(sp.hstack([program.A, sp.csr_array((len(kinds), 1))]))
    order = np.concatenate([nonneg, soc, exp])
    sizes = [size for kind, size, _ in program.cones if kind == "soc"]
    before = len(nonneg) + len(soc)
    equalities = (_legacy(rows[program.equal]), program.b[program.equal]) if program.equal.any() else ()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ecos.solve(
            np.append(program.q, 1.0),
            _legacy(sp.vstack([rows[order[:before]], epigraph, rows[exp]])),
            np.concatenate([program.b[order[:before]], levels, program.b[exp]]),
            {"l": len(nonneg), "q": [*sizes, len(levels)], "e": len(exp) // 3},
            *equalities,
            verbose=False,
            abstol=1e-11,
            reltol=1e-11,
            feastol=1e-11,
        )
    s, y, added = np.zeros(len(kinds)), np.zeros(len(kinds)), np.arange(before, before + len(levels))
    s[order], y[order], y[program.equal] = (
        np.delete(result["s"], added),
        np.delete(result["z"], added),
        result["y"],
    )
    return program.judge(result["x"][:n], s, y)


class Highs:
    """The simplex method from the last basis, for linear programs of one shape."""

    def __init__(self) -> None:
        self._basis: Any = None

    def __call__(self, program: Program, seconds: float) -> Answer:
        import highspy

        rows, n = sp.csr_array(program.A), len(program.q)
        # Inequalities in one variable go in as its bounds, which keeps them out of the basis.
        is_bound = (np.diff(rows.indptr) == 1) & ~program.equal
        single = np.flatnonzero(is_bound)
        column, slope = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        level, lower, upper = program.b[single] / slope, np.full(n, -np.inf), np.full(n, np.inf)
        np.maximum.at(lower, column[slope < 0], level[slope < 0])
        np.minimum.at(upper, column[slope > 0], level[slope > 0])
        wide, highs = rows[~is_bound], highspy.Highs()
        options: dict[str, Any] = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        # The program comes scaled, and Devex pricing restarts far more cheaply than steepest edge.
        options |= {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
        for name, value in {"output_flag": False, "time_limit": min(seconds, FOREVER), **options}.items():
            highs.setOptionValue(name, value)
        highs.addVars(n, lower, upper)
        highs.changeColsCost(n, np.arange(n), program.q)
        floors = np.where(program.equal, program.b, -np.inf)[~is_bound]
        highs.addRows(
            len(floors), floors, program.b[~is_bound], wide.nnz, wide.indptr[:-1], wide.indices, wide.data
        )
        if self._basis is not None:
            highs.setBasis(self._basis)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return NO_ANSWER
        self._basis, solution, y = highs.getBasis(), highs.getSolution(), np.zeros(len(program.b))
        y[~is_bound] = -np.array(solution.row_dual)
        binding = np.flatnonzero(level == np.where(slope < 0, lower[column], upper[column]))
        binding = binding[np.unique(2 * column[binding] + (slope[binding] < 0), return_index=True)[1]]
        y[single[binding]] = np.maximum(-np.array(solution.col_dual)[column[binding]] / slope[binding], 0)
        return program.judge(np.array(solution.col_value), program.b, y, is_vertex=True)
