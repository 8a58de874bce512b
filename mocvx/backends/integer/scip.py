"""SCIP's branch and cut, for programs with squares, cones or indicator constraints."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt as scip

from mocvx.arrays import Array
from mocvx.backends.formats import time_limit
from mocvx.backends.integer.program import (
    TOLERANCE,
    Effort,
    Indicators,
    IntegerProgram,
    Reply,
    Request,
    lifts,
)
from mocvx.backends.integer.tangents import Tangents
from mocvx.model.affine import Affine
from mocvx.process import Borrowed

QUICK_NODES = 10_000
QUICK_ROUNDS = 30  # of tangents at the root, which gain ever less
FIRST = 1_000_000  # a priority above any of SCIP's own
FINISHED = ("optimal", "gaplimit", "infeasible")
STOPPED = ("nodelimit", "timelimit", "userinterrupt", "memlimit")
LAST = -4_000_000  # a constraint handler of this priority sees only points that every other one accepts

PARAMETERS = {
    "limits/gap": 0.0,
    "lp/presolving": False,  # which prints its own numerical complaints
    "misc/catchctrlc": False,
    "nlp/disable": True,  # Ipopt is not safe on threads, and mocvx finishes every point itself
    "propagating/obbt/freq": -1,  # tight bounds help only where the constraints are not convex
    "constraints/nonlinear/sepafreq": 1,
    "separating/maxrounds": 1,  # at a node; branching gains more than another round of tangents
    "constraints/nonlinear/tightenlpfeastol": False,  # the LP solver would print that it cannot
}


@contextmanager
def _silencing_errors() -> Iterator[None]:
    """Numerical trouble is printed for the whole process, whatever a model's settings."""
    library = ctypes.CDLL(scip.scip.__file__)
    if not hasattr(library, "SCIPmessageSetErrorPrinting"):  # this build hides its C functions
        yield
        return
    library.SCIPmessageSetErrorPrinting(None, None)
    try:
        yield
    finally:
        library.SCIPmessageSetErrorPrintingDefault()


_no_error_messages = Borrowed(_silencing_errors)


def solve(program: IntegerProgram, request: Request, assumes_convex: bool = True) -> Reply:
    """Unless it assumes convexity, SCIP often misses it, and branches on reals.

    But it writes a boolean's square as the boolean itself, which makes a norm concave, and the tangents then
    cut off true points. So if an entry of a cone has turned into a boolean, the answer is thrown away.
    """
    model = scip.Model()
    model.hideOutput()
    _configure(model, request)
    model.setParam("constraints/nonlinear/assumeconvex", assumes_convex)
    try:
        columns, entries = _load(model, program)
        # Unlike an interruption, a time limit is taken at every stage of a solve.
        with request.brake.holding(lambda: model.setParam("limits/time", 0.0)), _no_error_messages:
            model.optimizeNogil()
    except Exception:  # PySCIPOpt has no narrower class for numerical trouble
        return Reply()

    if assumes_convex and any(model.getTransformedVar(entry).isBinary() for entry in entries):
        left = max(request.seconds - model.getSolvingTime(), 0.0)
        return solve(program, replace(request, seconds=left), assumes_convex=False)
    status = model.getStatus()
    if status == "infeasible":
        return Reply(None, request.cutoff, is_finished=True)
    if status not in FINISHED + STOPPED:
        return Reply()
    point = None
    if model.getNSols():
        best = model.getBestSol()
        point = np.array([model.getSolVal(best, column) for column in columns])
    bound = model.getDualbound()
    bound = -np.inf if model.isInfinity(-bound) else min(bound, request.cutoff)
    return Reply(point, bound, is_finished=status in FINISHED)


def _configure(model: Any, request: Request) -> None:
    if request.effort is Effort.QUICK:
        model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
        model.setSeparating(scip.SCIP_PARAMSETTING.OFF)
        model.setPresolve(scip.SCIP_PARAMSETTING.FAST)
        model.setParam("branching/pscost/priority", FIRST)  # strong branching is dear on a dense quadratic
        model.setParam("separating/maxroundsroot", QUICK_ROUNDS)
        model.setParam("limits/nodes", QUICK_NODES)
    if request.effort is Effort.CAREFUL:
        model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
    model.setParams(PARAMETERS)
    model.setParam("limits/absgap", request.gap)
    model.setParam("limits/time", time_limit(request.seconds))
    # At any finer one, its LP solver prints that it cannot follow.
    model.setParam("numerics/feastol", TOLERANCE)
    if np.isfinite(request.cutoff):
        model.setObjlimit(request.cutoff)


def _load(model: Any, program: IntegerProgram) -> tuple[list[Any], list[Any]]:
    """The variables of the program's columns, and of its cones' entries."""
    kinds = np.where(program.is_integer, "I", "C").tolist()
    columns = [
        model.addVar(vtype=kind, lb=lower, ub=upper, obj=cost)
        for kind, lower, upper, cost in zip(kinds, program.lower, program.upper, program.cost, strict=True)
    ]
    for row, is_equation in zip(_expressions(program.rows, columns), program.equal, strict=True):
        model.addCons(row == 0 if is_equation else row <= 0)
    if program.indicators is not None:
        _add_indicators(model, program.indicators, columns)
    squared = _named(model, program.squared, columns, program.is_integer)
    # One constraint for each square, since a tangent to their sum is a far weaker cut.
    for base, above in zip(squared, program.above_squares, strict=True):
        model.addCons(base * base <= columns[above])
    entries = _named(model, program.conic, columns, program.is_integer)
    for entry in entries:
        model.markDoNotAggrVar(entry)  # or a boolean could take its place unseen
    _add_cones(model, program, entries)
    return columns, entries


def _add_indicators(model: Any, indicators: Indicators, columns: list[Any]) -> None:
    pairs = zip(
        _expressions(indicators.rows, columns), _expressions(indicators.steps_off, columns), strict=True
    )
    for row, steps_off in pairs:
        is_on = model.addVar(vtype="B")
        model.addCons(is_on + steps_off >= 1)
        model.addConsIndicator(row <= 0, is_on)


def _add_cones(model: Any, program: IntegerProgram, entries: list[Any]) -> None:
    is_constant = np.diff(program.conic.matrix.indptr) == 0
    others, their_entries = [], []
    stops = np.cumsum([0, *(size for _, size, _ in program.cones)])
    for cone, (first, stop) in zip(program.cones, pairwise(stops), strict=True):
        own = entries[first:stop]
        if cone[0] == "soc":
            model.chgVarLb(own[0], 0.0)
            model.addCons(scip.sqrt(scip.quicksum(entry * entry for entry in own[1:])) <= own[0])
        elif cone[0] == "exp" and is_constant[first + 1] and (width := program.conic.offset[first + 1]) > 0:
            model.addCons(scip.exp(own[0] / width) <= own[2] / width)
        else:
            others.append(cone)
            their_entries += own
    if others:
        _add_by_tangents(model, Tangents(others), their_entries)


def _add_by_tangents(model: Any, tangents: Tangents, entries: list[Any]) -> None:
    handler = _OtherCones(tangents, entries)
    model.includeConshdlr(
        handler, "cones", "by their tangents", enfopriority=LAST, chckpriority=LAST, sepafreq=0
    )
    model.addPyCons(model.createCons(handler, "cones"))
    # Presolve and symmetry detection would reason without these constraints.
    model.setParams({"misc/usesymmetry": 0, "constraints/components/maxprerounds": 0})
    for row in _expressions(tangents.first(), entries):
        model.addCons(row >= 0)


def _expressions(affine: Affine, columns: list[Any]) -> Iterator[Any]:
    matrix = affine.matrix
    terms = {index: scip.scip.Term(columns[index]) for index in np.unique(matrix.indices).tolist()}
    for (first, stop), offset in zip(pairwise(matrix.indptr), affine.offset.tolist(), strict=True):
        used = map(terms.get, matrix.indices[first:stop].tolist())
        yield scip.Expr(dict(zip(used, matrix.data[first:stop].tolist(), strict=True))) + offset


def _named(model: Any, affine: Affine, columns: list[Any], is_integer: Array) -> list[Any]:
    """A variable for each row. Presolve must not put the row in its place, and multiply a square out."""
    names, factors = [], lifts(affine, is_integer)
    for row, factor in zip(_expressions(affine.weighted(factors), columns), factors.tolist(), strict=True):
        names.append(model.addVar(lb=None))
        model.addCons(row == factor * names[-1])
        model.markDoNotMultaggrVar(names[-1])
    return names


class _OtherCones(scip.Conshdlr):
    """The cones that SCIP lacks: a point outside one is cut off by a tangent."""

    def __init__(self, tangents: Tangents, entries: list[Any]) -> None:
        self.tangents = tangents
        self.entries = entries

    def conscheck(self, constraints: Any, solution: Any, *_: object) -> dict[str, Any]:
        is_inside = not len(self._broken(solution).offset)
        return {"result": scip.SCIP_RESULT.FEASIBLE if is_inside else scip.SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: object) -> dict[str, Any]:
        return {"result": self._cut_off() or scip.SCIP_RESULT.FEASIBLE}

    def conssepalp(self, *_: object) -> dict[str, Any]:
        return {"result": self._cut_off() or scip.SCIP_RESULT.DIDNOTFIND}

    def consenfops(self, *_: object) -> dict[str, Any]:
        return {"result": scip.SCIP_RESULT.SOLVELP}

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        for entry in self.entries:
            locked = entry if constraint.isOriginal() else self.model.getTransformedVar(entry)
            self.model.addVarLocksType(locked, kind, up + down, up + down)

    def _broken(self, solution: Any) -> Affine:
        values: Array = np.array([self.model.getSolVal(solution, entry) for entry in self.entries])
        return self.tangents.broken_at(values, self.model.feastol())

    def _cut_off(self) -> Any:
        """None if the relaxation's point is inside the cones."""
        model, cuts = self.model, self._broken(None).matrix
        for first, stop in pairwise(cuts.indptr):
            row = model.createEmptyRowUnspec(lhs=0.0, rhs=None, local=False)
            for index, factor in zip(cuts.indices[first:stop], cuts.data[first:stop], strict=True):
                model.addVarToRow(row, self.entries[index], factor)
            is_empty = model.addCut(row, forcecut=True)
            model.addPoolCut(row)
            model.releaseRow(row)
            if is_empty:
                return scip.SCIP_RESULT.CUTOFF
        return scip.SCIP_RESULT.SEPARATED if cuts.shape[0] else None
