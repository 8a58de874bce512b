"""HiGHS's dual simplex method, for linear programs."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.formats import time_limit
from mocvx.backends.program import NO_ANSWER, Answer, Program

FEASIBILITY_TOLERANCE = 1e-10  # the tightest that HiGHS takes; its default accepts a neighbouring vertex
DEVEX_PRICING = 1

OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,  # the method is serial, so more would only be started and stopped
    "primal_feasibility_tolerance": FEASIBILITY_TOLERANCE,
    "dual_feasibility_tolerance": FEASIBILITY_TOLERANCE,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # the program comes scaled
    "simplex_dual_edge_weight_strategy": DEVEX_PRICING,  # restarts far more cheaply than steepest edge
}


class Highs:
    """The simplex method from the last basis, for linear programs of one shape."""

    def __init__(self) -> None:
        self._basis: Any = None

    def __call__(self, program: Program, seconds: float) -> Answer:
        import highspy

        bounds = _Bounds(program)
        highs = highspy.Highs()
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", time_limit(seconds))
        _load(highs, program, bounds)
        if self._basis is not None:
            highs.setBasis(self._basis)
        _run_on_a_scheduler_of_its_own(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return NO_ANSWER
        self._basis = highs.getBasis()
        solution = highs.getSolution()
        y = np.zeros(len(program.b))
        y[~bounds.is_bound] = -np.array(solution.row_dual)
        y[bounds.is_bound] = bounds.multipliers(np.array(solution.col_dual))
        return program.solution(np.array(solution.col_value), program.b, y, is_vertex=True)


class _Bounds:
    """The inequalities in one variable. Given to HiGHS as that variable's bounds, they need no basis row."""

    def __init__(self, program: Program) -> None:
        rows = sp.csr_array(program.A)
        self.is_bound = (np.diff(rows.indptr) == 1) & ~program.equal
        entries = rows.indptr[:-1][self.is_bound]
        self._column = rows.indices[entries]
        self._slope = rows.data[entries]
        self._level = program.b[self.is_bound] / self._slope

        from_below = self._slope < 0
        self.lower = np.full(len(program.q), -np.inf)
        np.maximum.at(self.lower, self._column[from_below], self._level[from_below])
        from_above = self._slope > 0
        self.upper = np.full(len(program.q), np.inf)
        np.minimum.at(self.upper, self._column[from_above], self._level[from_above])

    def multipliers(self, reduced_costs: Array) -> Array:
        """One for each inequality. A variable's reduced cost goes to the first of its tightest."""
        from_below = self._slope < 0
        bound = np.where(from_below, self.lower[self._column], self.upper[self._column])
        tightest = np.flatnonzero(self._level == bound)
        column_and_side = 2 * self._column[tightest] + from_below[tightest]
        _, firsts = np.unique(column_and_side, return_index=True)
        chosen = tightest[firsts]
        multipliers = np.zeros(len(self._level))
        multipliers[chosen] = np.maximum(-reduced_costs[self._column[chosen]] / self._slope[chosen], 0)
        return multipliers


def _load(highs: Any, program: Program, bounds: _Bounds) -> None:
    size = len(program.q)
    highs.addVars(size, bounds.lower, bounds.upper)
    highs.changeColsCost(size, np.arange(size), program.q)
    is_row = ~bounds.is_bound
    rows = sp.csr_array(program.A)[is_row]
    upper = program.b[is_row]
    lower = np.where(program.equal[is_row], upper, -np.inf)
    highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def _run_on_a_scheduler_of_its_own(highs: Any) -> None:
    """HiGHS keeps the scheduler of its first run, and then refuses a run with any other count of threads.

    So we neither use the user's scheduler nor leave ours behind. Each calling thread has its own, so a
    reset does not disturb a solve in another thread.
    """
    wait_for_workers = True
    highs.resetGlobalScheduler(wait_for_workers)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(wait_for_workers)
