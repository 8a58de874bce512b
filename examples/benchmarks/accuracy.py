"""How good a set of points is, by plain CVXPY and Clarabel. Nothing here comes from mocvx.

A point is a list with one array for each of the model's variables.
"""

import warnings
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np

TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
SOLVERS_ZERO = 1e-7  # an entry this little below 0 still makes an entropy infinite
NUDGE = 1e-6  # the weight on the other objectives that breaks a tie at an end

EXPLANATION = """\
Accuracy is measured from each method's variables, without mocvx, as a share of the objectives' ranges.

- **Behind**: the most by which a point could be bettered in every objective at once. Against a published
  frontier, whose rounding is then the floor, it is the worst of all the points. Otherwise it is the worst
  of {checks}, each put to Clarabel at a tolerance of 1e-10, and figures under about 1e-8 are noise.
- **Uncovered**: the most by which a reference point beats the line through the method's points. The
  reference is the published frontier, or else Clarabel's minimizers of {sums} weighted sums.
- **Breach**: the largest violation of a constraint, in that constraint's own units."""


class Accuracy(NamedTuple):
    behind: float
    uncovered: float | None
    breach: float


def variables_of(model):
    objectives, constraints = model
    return cp.Problem(cp.Minimize(sum(objective.expr for objective in objectives)), constraints).variables()


def points_of(solutions, model):
    variables = variables_of(model)
    return [[solution[variable] for variable in variables] for solution in solutions]


def evenly(items, count):
    """Up to ``count`` items, one from the middle of each equal stretch."""
    return [items[i] for i in np.unique(((np.arange(count) + 0.5) * len(items) / count).astype(int))]


def lead(points, curve):
    """How far each point is ahead of the line through ``curve``, in both minimized objectives at once."""
    curve = curve[np.lexsort(curve.T[::-1])]
    curve = curve[curve[:, 1] <= np.minimum.accumulate(curve[:, 1])]
    far = 1 + 2 * np.ptp(np.vstack([points, curve]))
    curve = np.vstack([curve[0] + [0, far], curve, curve[-1] + [far, 0]])
    # Seen along the diagonal, the line is the graph of a function.
    return np.interp(points @ [1, -1], curve @ [1, -1], curve.mean(axis=1)) - points.mean(axis=1)


class Referee:
    checks, sums = 4, 11

    def __init__(self, model, published=None):
        objectives, self.constraints = model
        self.variables = variables_of(model)
        signs = [-1 if isinstance(objective, cp.Maximize) else 1 for objective in objectives]
        self.costs = [sign * objective.expr for sign, objective in zip(signs, objectives, strict=True)]
        self.domains = [part for cost in self.costs for part in cost.domain if part.is_dcp()]
        self.published = None if published is None else published * signs

    def accuracy(self, points, whole=True):
        """``whole`` says that the points are meant as a two-objective front, and not as a sample of one."""
        if not len(points):
            raise RuntimeError("no point was returned")
        values, breaches = map(np.array, zip(*map(self.evaluate, points), strict=True))
        if self.published is None:
            behind = max(map(self.behind, evenly(values[np.argsort(values[:, 0])], self.checks)))
        else:
            behind = -lead(values / self.ranges, self.published / self.ranges).min()
        uncovered = max(lead(self.reference / self.ranges, values / self.ranges).max(), 0) if whole else None
        return Accuracy(max(behind, 0), uncovered, breaches.max())

    def evaluate(self, point):
        """The minimized objectives, and the largest violation of a constraint."""
        for variable, value in zip(self.variables, point, strict=True):
            variable.value = value
        breach = max((np.max(constraint.violation()) for constraint in self.constraints), default=0.0)
        values = np.array([float(cost.value) for cost in self.costs])
        self.forget()
        return values, breach

    def behind(self, values):
        gain = cp.Variable()
        rows = zip(self.costs, values, self.ranges, strict=True)
        better = [(cost - value) / span + gain <= 0 for cost, value, span in rows]
        # What the solver's point really gains, which its own figure can overstate.
        return float(((values - self.evaluate(self.solve(-gain, better))[0]) / self.ranges).min())

    @cached_property
    def ends(self):
        """The point that is best in each objective."""
        each = np.eye(len(self.costs))
        tied = np.array([self.evaluate(self._minimizer(weights))[0] for weights in each])
        return [self._minimizer(weights) for weights in (each + NUDGE) / np.ptp(tied, axis=0)]

    @cached_property
    def extremes(self):
        if self.published is not None:
            return self.published[self.published.argmin(axis=0)]
        return np.array([self.evaluate(end)[0] for end in self.ends])

    @cached_property
    def ranges(self):
        return np.ptp(self.extremes, axis=0)

    @cached_property
    def reference(self):
        if self.published is not None:
            return self.published
        angles = np.linspace(0, np.pi / 2, self.sums)[1:-1]
        weights = np.column_stack([np.cos(angles), np.sin(angles)]) / self.ranges
        return np.vstack([self.extremes, *(self.evaluate(self._minimizer(row))[0] for row in weights)])

    def forget(self):
        for variable in self.variables:
            variable.value = None  # CVXPY 1.9 cannot compile cvar while its argument has a value

    def _minimizer(self, weights):
        return self.solve(sum(w * cost for w, cost in zip(weights, self.costs, strict=True) if w > 0))

    def solve(self, cost, limits=()):
        problem = cp.Problem(cp.Minimize(cost), [*self.constraints, *self.domains, *limits])
        self.forget()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "almost solved" at this tolerance is good enough
            try:
                problem.solve(solver=cp.CLARABEL, **TIGHT)
            except cp.SolverError:
                problem.solve(solver=cp.CLARABEL, warm_start=False, accept_unknown=True)
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise RuntimeError(f"the reference solve is {problem.status}")
        point = [np.zeros(v.shape) if v.value is None else v.value for v in self.variables]
        if all(np.isfinite(cost.value) for cost in self.costs if cost.value is not None):
            return point
        return [np.where(np.abs(x) < SOLVERS_ZERO, np.abs(x), x) for x in point]
