"""HiGHS's branch and cut, for linear programs with integers."""

from __future__ import annotations

from typing import Any

import numpy as np

from mocvx.backends.formats import time_limit
from mocvx.backends.highs import run_on_a_scheduler_of_its_own
from mocvx.backends.integer.program import DROPPED_ENTRY, Effort, IntegerProgram, Reply, Request

OPTIONS: dict[Effort, dict[str, Any]] = {
    Effort.QUICK: {
        "mip_max_nodes": 5000,
        "mip_allow_restart": False,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 0,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_root_reduced_cost": False,
    },
    Effort.THOROUGH: {},
    Effort.STRICT: {},
    Effort.CAREFUL: {"presolve": "off"},
}


def solve(program: IntegerProgram, request: Request) -> Reply:
    import highspy

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,  # the cores go to several programs at once
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.gap,
        "mip_feasibility_tolerance": request.tolerance,
        "objective_bound": request.cutoff,
        "time_limit": time_limit(request.seconds),
        **OPTIONS[request.effort],
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if not _load(highs, program):
        return Reply()
    # HiGHS reads its time limit afresh at every check. A callback would take Python's lock at every node.
    with request.brake.holding(lambda: highs.setOptionValue("time_limit", time_limit(0.0))):
        run_on_a_scheduler_of_its_own(highs)

    statuses, status = highspy.HighsModelStatus, highs.getModelStatus()
    if status in (statuses.kInfeasible, statuses.kObjectiveBound):
        return Reply(None, request.cutoff, is_finished=True)
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kSolutionLimit):
        return Reply()
    solution = highs.getSolution()
    is_of_interest = solution.value_valid and highs.getInfo().objective_function_value <= request.cutoff
    point = np.array(solution.col_value) if is_of_interest else None
    bound = min(highs.getInfo().mip_dual_bound, request.cutoff)
    return Reply(point, bound, is_finished=status == statuses.kOptimal)


def _load(highs: Any, program: IntegerProgram) -> bool:
    """Tells whether HiGHS took all of it. For one entry that is too large, it refuses every row."""
    size, rows = len(program.cost), program.rows.matrix
    highs.addVars(size, program.lower, program.upper)
    highs.changeColsCost(size, np.arange(size), program.cost)
    highs.changeColsIntegrality(size, np.arange(size), program.is_integer.astype(np.uint8))
    upper = -program.rows.offset
    lower = np.where(program.equal, upper, -np.inf)
    highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return bool(highs.getNumCol() == size and highs.getNumNz() == (np.abs(rows.data) > DROPPED_ENTRY).sum())
