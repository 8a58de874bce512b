"""The kind "convex": every call on one convex model, judged by Clarabel on its well-scaled form.

Plain CVXPY with Clarabel gets the same disguised model ("cvxpy_sum", "cvxpy_optimize"), for comparison only.
"""

from functools import cached_property

import cvxpy as cp
import numpy as np

from disguises.convex_models import DISGUISES, Model, View
from disguises.hulls import facets
from disguises.outcomes import SECONDS, WRONG, NoReference

WRONG_DUAL = 1e-3  # a multiplier's error enters at first order, so it is given more room


class Judge:
    def __init__(self, model):
        self.model, self.view = model, View(model)
        view, m = self.view, model.m
        self.w, self.levels, t = cp.Parameter(m, nonneg=True), cp.Parameter(m), cp.Variable()
        self._sum = cp.Problem(cp.Minimize(self.w @ cp.hstack(view.f)), view.constraints)
        self.ends = np.array([self.values(self.minimizer(w)) for w in np.eye(m)])
        self.ideal = self.ends.diagonal()
        # The ranges err on the large side, which flatters mocvx: they reach up to a central point too.
        self.ranges = np.maximum(
            np.vstack([self.ends, self.values(model.inside)]).max(axis=0) - self.ideal, 0.1
        )
        within = [
            f + t * r <= self.levels[i] for i, (f, r) in enumerate(zip(view.f, self.ranges, strict=False))
        ]
        self._margin = cp.Problem(cp.Maximize(t), view.constraints + within)

    def values(self, z):
        return self.view.values(np.maximum(z, 1e-300) if self.model.shape == "simplex" else z)

    def solved(self, problem):
        try:
            problem.solve(solver=cp.CLARABEL)
        except cp.SolverError as error:
            raise NoReference from error
        if problem.status not in ("optimal", "optimal_inaccurate"):
            raise NoReference
        return self.view.z_of()

    def witness(self, problem):
        if self.model.violation(z := self.solved(problem)) > 1e-6:
            raise NoReference
        return z

    def minimizer(self, w):
        self.w.value = w / w.max()
        return self.witness(self._sum)

    def margin(self, F):
        """By how much a feasible point beats F in every objective."""
        if not np.isfinite(F).all():
            return np.inf
        self.levels.value = F
        return float(((F - self.values(self.witness(self._margin))) / self.ranges).min())

    def excess(self, F, w):
        return float(w @ (F - self.values(self.minimizer(w))) / (w @ self.ranges))

    def lagrangian_drop(self, z, w, duals):
        """How far the Lagrangian falls below the weighted sum, within 1 of z. Right multipliers give 0."""
        view, size = self.view, w @ self.ranges
        total = sum(wi / size * f for wi, f in zip(w, view.f, strict=False))
        for constraint, dual in zip(view.constraints, duals, strict=False):
            if isinstance(constraint, cp.constraints.Inequality):
                dual = np.maximum(dual, 0)
            total += cp.sum(cp.multiply(dual.reshape(constraint.shape) / size, constraint.expr))
        self.solved(cp.Problem(cp.Minimize(total), [cp.abs(view.x - z) <= 1]))
        least = float(total.value)
        return float(w @ self.values(z) / size - least)

    def point(self, view, solution, duals=False):
        """The errors of a point that is called optimal."""
        z = view.z_of(solution)
        F, w = self.values(z), solution.weights * view.k
        errors = {"breach": self.model.violation(z), "dominated": self.margin(F)}
        reported = (view.signs * solution.objectives - view.c) / view.k
        errors["reported_values"] = float(np.abs((reported - F) / self.ranges).max())
        if max(errors.values()) <= WRONG:
            errors["weights"] = self.excess(F, w)
        if duals and view.factors and max(errors.values()) <= WRONG:
            plain = [0.0] * len(self.view.constraints)
            for constraint, (i, by) in zip(view.constraints, view.factors, strict=False):
                plain[i] = plain[i] + by * np.ravel(solution.dual(constraint))
            drop = self.lagrangian_drop(z, w, plain)
            errors["duals"] = drop if drop > WRONG_DUAL else 0.0
        return F, errors

    def front(self, view, front, rng):
        all_z = [view.z_of(point) for point in front]
        F, m = np.array([self.values(z) for z in all_z]), self.model.m
        errors = {"end_missed": float(((F.min(axis=0) - self.ideal) / self.ranges).max())}
        errors["breach"] = max(map(self.model.violation, all_z))
        errors["dominated"] = max(self.margin(F[i]) for i in rng.permutation(len(F))[:3])
        if m > 1:  # the excess of any weighted sum over the front's best is a lower bound on the true gap
            spans = np.maximum(np.ptp(F, axis=0), self.ranges)
            if m == 2 and len(F) > 1 and np.ptp(F, axis=0).min() > 0.05 * spans.max():
                spans = np.ptp(F, axis=0) if errors["end_missed"] <= WRONG else spans
            scaled = (F - self.ideal) / spans
            normals = [*rng.dirichlet(np.ones(m), 2), *rng.permutation(facets(scaled))[:6]]
            least = [(self.values(self.minimizer(w / spans)) - self.ideal) / spans for w in normals]
            errors["gap_exceeded"] = (
                max(float((scaled @ w).min() - w @ y) for w, y in zip(normals, least, strict=False))
                - front.gap
            )
        return errors


def verdict(status, truth, errors):
    """(outcome, kind, size). ``errors`` is called only if there is a point to judge."""
    status = str(getattr(status, "value", status))
    if status == "time_limit":
        return "timeout", status, 0.0
    if status not in ("optimal", "infeasible", "unbounded"):
        return "honest", status, 0.0
    if status != truth:
        return "wrong", f"called_{status}", 1.0
    found = errors() if truth == "optimal" else {"": 0.0}
    bad = {kind: size for kind, size in found.items() if not size <= WRONG}
    return ("wrong", "+".join(bad), max(bad.values())) if bad else ("right", "", max(found.values()))


# The calls.


class Case:
    kind = "convex"

    def __init__(self, seed, route="auto", only=None, method=None):
        self.rng = rng = np.random.default_rng(seed)
        self.disguise = only or DISGUISES[seed % len(DISGUISES)]
        self.model = model = Model(rng, route == "osqp", self.disguise == "raw_data")
        self.view = View(model, self.disguise, np.random.default_rng([seed, 1]))
        self.options, self.truth = {"subproblem": route, "time_limit": SECONDS}, model.truth
        if method is not None:
            self.options["method"] = method
        self.start, self.limits, self.judge = model.inside, np.full(model.m, np.inf), None
        if self.truth == "optimal":
            self.judge = judge = Judge(model)
            self.weights = rng.dirichlet(np.ones(model.m) * 2) / judge.ranges
            middle = judge.minimizer(self.weights)
            self.limits = judge.values(middle) + 0.05 * judge.ranges
            for z in (middle, model.inside):  # is the disguised model still the same in double precision?
                z = 0.999 * z + 0.001 * model.inside
                if not (np.abs(self.view.values(z) - judge.values(z)) <= 1e-7 * judge.ranges).all():
                    raise NoReference
        if self.disguise == "far_start":
            self.start = self.start + 10 ** rng.uniform(3, 8) * rng.normal(size=model.n)

    @cached_property
    def problem(self):
        return self.view.problem()

    def _improved(self, solution, start=None):
        def errors():
            F, found = self.judge.point(self.view, solution, duals=True)
            if start is not None and self.model.violation(start) <= 1e-12:
                found["worse_than_start"] = float(((F - self.judge.values(start)) / self.judge.ranges).max())
            return found

        return verdict(solution.status, self.truth, errors)

    def solve(self):
        return self._improved(self.problem.solve(**self.options))

    def solve_start(self):
        start = self.view.split(self.view.to_x(self.start))
        return self._improved(self.problem.solve(start, **self.options), self.start)

    def solve_many(self):
        found = [self._improved(solution) for solution in self.problem.solve_many(2, **self.options)]
        return max(found, key=lambda v: (["right", "honest", "timeout", "wrong"].index(v[0]), v[2]))

    def _front(self, **size):
        front = self.problem.front(**size, **self.options)
        return verdict(front.status, self.truth, lambda: self.judge.front(self.view, front, self.rng))

    def front_points(self):
        return self._front(points=8)

    def front_gap(self):
        return self._front(gap={1: 1e-3, 2: 5e-3, 3: 0.1, 4: 0.2}[self.model.m])

    def _within_limits(self, z):
        judge = self.judge
        caps = [f <= limit for f, limit in zip(judge.view.f[1:], self.limits[1:], strict=False)]
        best = judge.values(
            judge.witness(cp.Problem(cp.Minimize(judge.view.f[0]), judge.view.constraints + caps))
        )
        over = (judge.values(z) - np.r_[best[0], self.limits[1:]]) / judge.ranges
        return {
            "not_best": over[0],
            "limit_broken": over[1:].max(initial=0),
            "breach": self.model.violation(z),
        }

    def _optimize(self, limits):
        view = self.view
        shown = {
            f"f{i + 1}": float(view.signs[i] * (view.k[i] * limits[i] + view.c[i]))
            for i in range(1, len(limits))
        }
        return self.problem.optimize("f1", shown, **self.options)

    def optimize(self):
        solution = self._optimize(self.limits)
        return verdict(solution.status, self.truth, lambda: self._within_limits(self.view.z_of(solution)))

    def optimize_beyond(self):
        """A limit 1% of a range beyond the best possible value."""
        if self.judge is None or self.model.m == 1:
            return None
        limits = np.full(self.model.m, np.inf)
        limits[1] = self.judge.ideal[1] - 0.01 * self.judge.ranges[1]
        return verdict(self._optimize(limits).status, "infeasible", None)

    def _cvxpy(self, objective, caps, errors):
        problem = cp.Problem(cp.Minimize(objective), self.view.constraints + caps)
        try:
            problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return "honest", "solver_error", 0.0
        return verdict(problem.status, self.truth, lambda: errors(self.view.z_of()))

    def cvxpy_sum(self):
        """A weighted sum, with weights that undo the objectives' units as a user's would have to."""
        judge, w = self.judge, self.weights if self.judge else np.ones(self.model.m)
        total = sum(share * f for share, f in zip(w / self.view.k, self.view.f, strict=False))
        return self._cvxpy(
            total,
            [],
            lambda z: {"dominated": judge.margin(judge.values(z)), "breach": self.model.violation(z)},
        )

    def cvxpy_optimize(self):
        view = self.view
        caps = [
            f <= k * v + c
            for f, k, c, v in zip(view.f, view.k, view.c, self.limits, strict=False)
            if np.isfinite(v)
        ][1:]
        return self._cvxpy(view.f[0], caps, self._within_limits)

    def calls(self):
        return [(name, getattr(self, name)) for name in CALLS]

    def describe(self):
        return self.model.describe()


CALLS = ("solve", "solve_start", "solve_many", "front_points", "front_gap", "optimize", "optimize_beyond",
         "cvxpy_sum", "cvxpy_optimize")  # fmt: skip
