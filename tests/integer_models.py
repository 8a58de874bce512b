"""Small random models with integers, and their true fronts by enumeration."""

from itertools import product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import mocvx


class Pure(NamedTuple):
    problem: mocvx.Problem
    x: cp.Variable
    signs: np.ndarray
    feasible: np.ndarray  # every feasible x
    losses: np.ndarray  # their objectives, each minimized

    @property
    def front(self):
        return nondominated(self.losses)


def nondominated(losses):
    sizes = np.ptp(losses, axis=0) + 1e-300
    rounded, firsts = np.unique(np.round((losses - losses.min(axis=0)) / sizes, 9), axis=0, return_index=True)
    is_beaten = [((rounded <= row).all(axis=1) & (rounded < row).any(axis=1)).any() for row in rounded]
    return losses[firsts[~np.array(is_beaten)]]


def true_gap(true, found):
    ranges = np.ptp(found, axis=0)
    behind = (found - true[:, None]) / np.where(ranges > 0, ranges, np.inf)
    return behind.max(axis=2).min(axis=1).max()


def _term(rng, x, grid):
    """A convex expression, and its values on the grid."""
    n, kind = (
        x.size,
        rng.choice(["few values", "whole", "cents", "real", "squares", "abs", "max", "norm", "exp"]),
    )
    if kind in ("few values", "whole", "cents", "real"):
        slopes = {
            "few values": rng.integers(-2, 3, n),
            "whole": rng.integers(-(10**6), 10**6, n),
            "cents": rng.normal(0, 30, n).round(2),
            "real": rng.normal(size=n),
        }[kind]
        return slopes @ x, grid @ slopes
    a, b = rng.integers(-3, 4, (3, n)), rng.normal(0, 3, 3).round(1)
    inner, values = a @ x - b, grid @ a.T - b
    if kind == "squares":
        return cp.sum_squares(inner), (values**2).sum(axis=1)
    if kind == "abs":
        return cp.norm1(inner), np.abs(values).sum(axis=1)
    if kind == "max":
        return cp.max(inner), values.max(axis=1)
    if kind == "norm":
        return cp.norm(inner), np.linalg.norm(values, axis=1)
    return cp.log_sum_exp(inner / 4), np.log(np.exp(values / 4).sum(axis=1))


def pure(seed):
    """Two to four objectives, each with its own sense, unit and origin."""
    rng = np.random.default_rng(seed)
    if rng.random() < 0.5:
        x, choices = cp.Variable(8, boolean=True), (0, 1)
    else:
        x, choices = cp.Variable(4, integer=True, bounds=[-1.5, 2]), (-1, 0, 1, 2)
    grid = np.array(list(product(choices, repeat=x.size)), float)
    inside = grid[rng.integers(len(grid))]
    weights = rng.integers(1, 9, x.size)
    constraints, is_feasible = [weights @ x <= weights @ inside + 6], grid @ weights <= weights @ inside + 6
    if rng.random() < 0.3:
        constraints.append(cp.sum(x[:3]) == inside[:3].sum())
        is_feasible &= grid[:, :3].sum(axis=1) == inside[:3].sum()
    if rng.random() < 0.2:
        constraints.append(cp.sum_squares(x - inside) <= 5)
        is_feasible &= ((grid - inside) ** 2).sum(axis=1) <= 5

    objectives, signs, losses = [], rng.choice([-1, 1], 2 + seed % 3), []
    for sign in signs:
        term, values = _term(rng, x, grid[is_feasible])
        unit, origin = 10.0 ** rng.choice([-6, 0, 0, 5]), rng.choice([0, 0, 1e4])
        objectives.append((cp.Minimize if sign > 0 else cp.Maximize)(sign * unit * (term + origin)))
        losses.append(unit * (values + origin))
    return Pure(mocvx.Problem(objectives, constraints), x, signs, grid[is_feasible], np.column_stack(losses))


class Mixed(NamedTuple):
    problem: mocvx.Problem
    y: cp.Variable
    on: cp.Variable
    pieces: list  # for each pattern, its objectives and constraints in plain units, on a variable of its own
    units: np.ndarray

    def margin(self, values, ranges):
        """The most by which any feasible point beats the values in every objective, in ranges."""
        widest, t = -np.inf, cp.Variable()
        for objectives, constraints in self.pieces:
            beaten = cp.hstack(objectives) + t * ranges / self.units <= values / self.units
            widest = max(widest, cp.Problem(cp.Maximize(t), [*constraints, beaten]).solve(cp.CLARABEL))
        return widest

    def minimizers(self, weights):
        """Each piece's objectives where their weighted sum is least."""
        found = []
        for objectives, constraints in self.pieces:
            total = (weights * self.units) @ cp.hstack(objectives) / (weights @ self.units)
            if np.isfinite(cp.Problem(cp.Minimize(total), constraints).solve(cp.CLARABEL)):
                found.append(self.units * [objective.value for objective in objectives])
        return np.array(found)


def mixed(seed):
    """Three switches, each of which lets two continuous variables be other than 0."""
    rng = np.random.default_rng(seed)
    count = 3 if seed % 4 == 3 else 2
    kinds = rng.choice(["linear", "squares", "abs", "norm", "exp"], count)
    data = [(rng.normal(size=(4, 6)), rng.normal(size=4), rng.uniform(0, 0.4, 3)) for _ in kinds]
    big, link = rng.choice([3.0, 1e3, 1e6]), rng.choice(["box", "norm", "sum"])
    unit, units = 10.0 ** rng.choice([-4, 0, 0, 4]), 10.0 ** rng.choice([-5, 0, 0, 6], count)

    def objectives(y, on):
        terms = {
            "linear": lambda r: cp.sum(r) / 3,
            "squares": cp.sum_squares,
            "abs": cp.norm1,
            "norm": cp.norm,
            "exp": lambda r: cp.sum(cp.logistic(r)),
        }
        return [terms[kind](a @ y - b) + fees @ on for kind, (a, b, fees) in zip(kinds, data, strict=True)]

    def common(y):
        return [cp.abs(y) <= 1.5, *([y >= 0] if link == "sum" else []), cp.sum(y) >= 0.2]

    y, on = cp.Variable(6), cp.Variable(3, boolean=True)
    pairs = cp.reshape(y / unit, (2, 3), order="F")
    used = {
        "box": cp.max(cp.abs(pairs), axis=0),
        "norm": cp.norm(pairs, axis=0),
        "sum": cp.sum(pairs, axis=0),
    }
    constraints = [*common(y / unit), used[link] <= big * on, cp.sum(on) <= 2]
    problem = mocvx.Problem(
        [u * f for u, f in zip(units, objectives(y / unit, on), strict=True)], constraints
    )
    pieces = []
    for pattern in (np.array(p) for p in product((0, 1), repeat=3) if 0 < sum(p) <= 2):
        free = cp.Variable(2 * pattern.sum())
        own = np.eye(6)[:, np.repeat(pattern, 2) > 0] @ free
        pieces.append((objectives(own, pattern), common(free)))
    return Mixed(problem, y, on, pieces, units)
