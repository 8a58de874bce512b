"""HiGHS's dual simplex method, for linear programs."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.formats import time_limit
from mocvx.backends.program import NO_ANSWER, NO_LIMIT, Answer, Claim, Program
from mocvx.crew import apart
from mocvx.signals import raise_if_from_a_signal

FEASIBILITY_TOLERANCE = 1e-10  # the tightest that HiGHS takes; its default accepts a neighbouring vertex
DEVEX_PRICING = 1
DUAL_SIMPLEX = 1
PRIMAL_SIMPLEX = 4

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
        bounds = _Bounds(program)
        highs = _loaded(program, bounds)
        if self._basis is not None:
            highs.setBasis(self._basis)
        answer = _solved(highs, bounds, seconds)
        if answer is NO_ANSWER:
            return answer
        self._basis = highs.getBasis()
        return program.solution(answer.z, program.b, answer.y, is_vertex=True)


class HighsWorkspace:
    """For linear programs that differ only in the cost and in some inequalities' levels. Nothing is checked.

    The basis and its factorization stay from one solve to the next, unless another basis is given.
    """

    def __init__(self, program: Program, movable: Array) -> None:
        """``movable`` are the rows whose levels change."""
        self._movable = movable
        self._bounds = _Bounds(program, movable)
        self._places = np.cumsum(~self._bounds.is_bound)[movable] - 1
        self._highs = _loaded(program, self._bounds)
        self._cost = program.q

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def solve(self, program: Program, seconds: float, basis: Any = None) -> Answer:
        highs, levels = self._highs, program.b[self._movable]
        if not np.array_equal(program.q, self._cost):
            highs.changeColsCost(len(program.q), np.arange(len(program.q)), program.q)
            self._cost = program.q
        for place, level in zip(self._places, levels, strict=True):
            highs.changeRowBounds(place, -np.inf, level)
        if basis is not None:
            highs.setBasis(basis)
        # A basis is still primal feasible for a new cost, and still dual feasible for new levels.
        is_warm = highs.getBasis().valid and (levels >= NO_LIMIT).all()
        highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX if is_warm else DUAL_SIMPLEX)
        return _solved(highs, self._bounds, highs.getRunTime() + seconds)


def _solved(highs: Any, bounds: _Bounds, seconds: float) -> Answer:
    import highspy

    highs.setOptionValue("time_limit", time_limit(seconds))
    try:
        run_on_a_scheduler_of_its_own(highs)
    except Exception as error:  # the next solver gets the task
        raise_if_from_a_signal(error)
        return NO_ANSWER
    has_every_row = highs.getNumRow() == (~bounds.is_bound).sum()  # one huge entry makes it refuse them all
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or not has_every_row:
        return NO_ANSWER
    solution = highs.getSolution()
    y = np.zeros(len(bounds.is_bound))
    y[~bounds.is_bound] = -np.array(solution.row_dual)
    y[bounds.is_bound] = bounds.multipliers(np.array(solution.col_dual))
    return Answer(Claim.SOLVED, np.array(solution.col_value), NO_ANSWER.s, y, is_vertex=True)


class _Bounds:
    """The inequalities in one variable. Given to HiGHS as that variable's bounds, they need no basis row."""

    def __init__(self, program: Program, kept_as_rows: Array | None = None) -> None:
        rows = sp.csr_array(program.A)
        self.is_bound = (np.diff(rows.indptr) == 1) & ~program.equal
        if kept_as_rows is not None:
            self.is_bound[kept_as_rows] = False
        entries = rows.indptr[:-1][self.is_bound]
        column, slope = rows.indices[entries], rows.data[entries]
        level = program.b[self.is_bound] / slope

        from_below = slope < 0
        self.lower = np.full(len(program.q), -np.inf)
        np.maximum.at(self.lower, column[from_below], level[from_below])
        self.upper = np.full(len(program.q), np.inf)
        np.minimum.at(self.upper, column[~from_below], level[~from_below])

        # A variable's reduced cost goes to the first of its tightest bounds.
        tightest = np.flatnonzero(level == np.where(from_below, self.lower[column], self.upper[column]))
        _, firsts = np.unique(2 * column[tightest] + from_below[tightest], return_index=True)
        self._count = len(level)
        self._chosen = tightest[firsts]
        self._column, self._slope = column[self._chosen], slope[self._chosen]

    def multipliers(self, reduced_costs: Array) -> Array:
        """One for each inequality."""
        multipliers = np.zeros(self._count)
        multipliers[self._chosen] = np.maximum(-reduced_costs[self._column] / self._slope, 0)
        return multipliers


def _loaded(program: Program, bounds: _Bounds) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    size = len(program.q)
    highs.addVars(size, bounds.lower, bounds.upper)
    highs.changeColsCost(size, np.arange(size), program.q)
    is_row = ~bounds.is_bound
    rows = sp.csr_array(program.A)[is_row]
    upper = program.b[is_row]
    lower = np.where(program.equal[is_row], upper, -np.inf)
    highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return highs


def run_on_a_scheduler_of_its_own(highs: Any) -> None:
    """Run on a thread of ours, where a signal can stop it and the user's scheduler is out of reach.

    HiGHS keeps a scheduler for each calling thread, and refuses a run with another count of threads than that
    has. After a fork its workers are gone, and to wait for them is to wait for ever.
    """

    def run() -> None:
        wait_for_workers = False
        highs.resetGlobalScheduler(wait_for_workers)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(wait_for_workers)

    # HiGHS reads its time limit afresh at every check.
    apart(run, stop=lambda: highs.setOptionValue("time_limit", time_limit(0.0)))
