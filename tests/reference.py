"""Checks of mocvx's results that use only plain CVXPY and the public API."""

import warnings
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

import mocvx


@dataclass
class Case:
    objectives: list
    constraints: list = field(default_factory=list)

    @property
    def problem(self):
        return mocvx.Problem(self.objectives, self.constraints)

    @property
    def signs(self):
        return np.array([-1 if isinstance(objective, cp.Maximize) else 1 for objective in self.objectives])

    @property
    def variables(self):
        return cp.Problem(cp.Minimize(sum(o.expr for o in self.objectives)), self.constraints).variables()

    def minimize(self, weights, solver=cp.CLARABEL):
        """The solved CVXPY problem for a weighted sum of the minimized objectives."""
        for variable in self.variables:
            variable.value = None
        terms = zip(weights * self.signs, self.objectives, strict=True)
        domains = [
            c for o in self.objectives for c in o.expr.domain if c.is_dcp() and not isinstance(c, cp.PSD)
        ]
        total = sum(weight * objective.expr for weight, objective in terms if weight)
        problem = cp.Problem(cp.Minimize(total), self.constraints + domains)
        tight = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver=solver, **(tight if solver == cp.CLARABEL else {}))
            except cp.SolverError:
                problem.solve(solver=cp.SCS, eps=1e-9)
        assert problem.status.startswith("optimal"), problem.status
        return problem

    def assert_feasible(self, solution, tolerance=1e-8):
        """Also that the reported objectives are the user's own expressions at the point."""
        for variable in self.variables:
            variable.value = solution[variable]
        size = max(1, *(np.abs(solution[variable]).max() for variable in self.variables))
        for constraint in self.constraints:
            assert np.max(constraint.violation()) <= tolerance * size, constraint
        own = [float(np.squeeze(objective.value)) for objective in self.objectives]
        np.testing.assert_allclose(solution.objectives, own, rtol=1e-8, atol=1e-11 * np.abs(own).max())

    def assert_minimizes_its_weights(self, solution, ranges, tolerance=1e-6, solver=cp.CLARABEL):
        assert solution.status == "optimal", solution.message
        weights = solution.weights / (solution.weights @ ranges)
        excess = weights @ (self.signs * solution.objectives) - self.minimize(weights, solver).value
        assert excess <= tolerance

    def assert_front(self, front, samples=4, tolerance=2e-6):
        """Feasible, efficient and undominated, with its ends, and with a gap that weighted sums respect."""
        assert front.status == "optimal", front.message
        values, rng = front.objectives * self.signs, np.random.default_rng(1)
        ranges = np.ptp(values, axis=0)
        for solution in front:
            self.assert_feasible(solution)
        for i in rng.choice(len(front), min(samples, len(front)), replace=False):
            self.assert_minimizes_its_weights(front[i], ranges, tolerance)
        for weights in np.diag(1 / ranges):
            assert (values @ weights).min() - self.minimize(weights).value <= tolerance
        if front.gap is not None:
            for weights in rng.dirichlet(np.ones(len(ranges)), samples) / ranges:
                assert (values @ weights).min() - self.minimize(weights).value <= front.gap + tolerance
        lead = (values[:, None] - values) / ranges
        assert not ((lead >= -1e-12).all(axis=2) & (lead.max(axis=2) > 1e-4)).any()


def assert_even(front, count, within=0.45):
    assert len(front) == count
    steps = np.diff(front.objectives / np.ptp(front.objectives, axis=0), axis=0)
    assert (np.sign(steps) == np.sign(steps[0])).all()
    lengths = np.linalg.norm(steps, axis=1)
    assert lengths.max() <= (1 + within) * lengths.mean()


def market(n, seed=0):
    """Mean returns and a covariance with three factors."""
    rng = np.random.default_rng(seed)
    exposures = rng.normal(0.05, 0.08, (n, 3))
    return rng.uniform(0.02, 0.15, n), exposures @ exposures.T + np.diag(rng.uniform(0.01, 0.08, n))


def long_only(mean, covariance, budget=1.0):
    w = cp.Variable(len(mean), name="w")
    risk = cp.quad_form(w, cp.psd_wrap(np.asarray(covariance)))
    return Case([cp.Maximize(np.asarray(mean) @ w), cp.Minimize(risk)], [w >= 0, cp.sum(w) == budget])


def two_wells(x, *centres):
    return [cp.Minimize(cp.sum_squares(x - np.array(centre, float))) for centre in centres]
