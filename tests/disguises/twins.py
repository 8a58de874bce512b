"""Searching a plain model for witnesses: by enumeration, or by Clarabel on each pattern of the integers.

A twin only proposes points. Their values and their breach are always worked out again from the model.
"""

from itertools import product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from disguises import convex_models
from disguises.outcomes import NoReference

TIE_BREAK = 1e-5  # the weight of the other objectives at an end
WALL = 1e4  # the price of passing a level: far above any exchange rate, and still easy for Clarabel
FAR = 100.0  # in ranges: no margin is wider
SNAP = 1e-9  # a column this close to 0 is 0, as it must be where a boolean switches it off
ACCURATE = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


class Witness(NamedTuple):
    z: np.ndarray
    values: np.ndarray
    breach: float


class Aim(NamedTuple):
    """Minimize weights·f, plus a price on the largest excess of f over its level, in ranges."""

    weights: np.ndarray
    levels: np.ndarray
    ranges: np.ndarray
    price: float = WALL
    least_excess: float = 0.0

    @classmethod
    def margin(cls, levels, ranges):
        """Beat the levels by as much as can be had in every objective at once."""
        return cls(np.zeros(len(levels)), levels, ranges, 1.0, -FAR)

    @classmethod
    def end(cls, objective, limits, ranges):
        weights = np.where(np.arange(len(limits)) == objective, 1.0, TIE_BREAK)
        return cls(weights / ranges, limits, ranges)

    def score(self, values):
        excess = ((values - self.levels) / self.ranges).max(axis=-1)
        return values @ self.weights + self.price * np.maximum(excess, self.least_excess)


def _patterns(model):
    whole = model.columns("ib")
    lower = np.maximum(model.lower, -model.window)[whole]
    upper = np.minimum(model.upper, model.window)[whole]
    spans = [np.arange(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    return np.array(list(product(*spans)))


class Table:
    """Every point of a model that has only integers."""

    def __init__(self, model):
        self.model = model
        points = _patterns(model) if model.candidates is None else model.candidates
        values = model.values(points)
        is_feasible = (model.breach(points) <= 0) & np.isfinite(values).all(axis=1)
        self.points, self.values = points[is_feasible], values[is_feasible]

    def _witness(self, row):
        return Witness(self.points[row], self.values[row], 0.0)

    def best(self, aim):
        if aim.price == WALL:  # no solver needs sparing here
            aim = aim._replace(price=WALL**3)
        return self._witness(aim.score(self.values).argmin())

    def feasible(self, rng, limits):
        return self._witness(rng.choice(np.flatnonzero((self.values <= limits).all(axis=1))))

    def efficient(self, limits):
        values = self.values[(self.values <= limits).all(axis=1)]
        ahead = values[None] - values[:, None]
        return values[~((ahead <= 0).all(axis=2) & (ahead < 0).any(axis=2)).any(axis=1)]


class Pieces:
    """One convex program, posed for each pattern of the integers in turn. It has no big M."""

    def __init__(self, model):
        self.model, m = model, model.m
        self.z, objectives, constraints, patterns = self._written()
        self.weights, self.slopes = cp.Parameter(m, nonneg=True), cp.Parameter(m, nonneg=True)
        self.levels, self.price, self.least_excess = cp.Parameter(m), cp.Parameter(), cp.Parameter()
        f, excess = cp.Variable(m), cp.Variable()
        constraints += [cp.hstack(objectives) <= f, excess >= self.least_excess]
        constraints.append(cp.multiply(self.slopes, f) - self.levels <= excess)
        self.program = cp.Problem(cp.Minimize(self.weights @ f + self.price * excess), constraints)
        self.pieces = [(pattern, ends) for pattern in patterns if (ends := self._ends(pattern))]
        if not self.pieces:
            raise NoReference

    def _written(self):
        model, z = self.model, cp.Variable(self.model.n)
        objectives = [sum(term.of(term.A @ z + term.b) for term in terms) for terms in model.objectives]
        constraints = [
            z >= np.maximum(model.lower, -model.window),
            z <= np.minimum(model.upper, model.window),
        ]
        constraints += [a @ z == level if is_equal else a @ z <= level for a, level, is_equal in model.rows]
        constraints += [term.of(term.A @ z + term.b) <= level for term, level in model.curved]
        if not model.has_integers:
            return z, objectives, constraints, [None]
        whole = np.flatnonzero(model.columns("ib"))
        self.pattern = cp.Parameter(len(whole))
        constraints.append(z[whole] == self.pattern)
        if model.switches:
            self.is_on = cp.Parameter(len(model.switches))
            sides = np.array([s.a for s in model.switches]) @ z - np.array([s.level for s in model.switches])
            constraints.append(cp.multiply(self.is_on, sides) <= 1 - self.is_on)  # 0 <= 1 where it is off
        patterns = np.zeros((len(_patterns(model)), model.n))
        patterns[:, whole] = _patterns(model)
        return z, objectives, constraints, patterns

    def _ends(self, pattern):
        """None if the pattern is infeasible."""
        m, ends = self.model.m, []
        for objective in range(m):
            ends.append(self._solve(pattern, Aim.end(objective, np.full(m, np.inf), np.ones(m))))
            if ends[-1] is None:
                return None
        return ends

    def _solve(self, pattern, aim):
        is_limited = np.isfinite(aim.levels)
        self.weights.value, self.slopes.value = aim.weights, is_limited / aim.ranges
        self.levels.value = np.where(is_limited, aim.levels / aim.ranges, FAR)
        self.price.value = aim.price if is_limited.any() else 1.0
        self.least_excess.value = aim.least_excess
        if pattern is not None:
            self.pattern.value = pattern[self.model.columns("ib")]
        if pattern is not None and self.model.switches:
            self.is_on.value = np.array([float(pattern[s.flag] == s.when) for s in self.model.switches])
        for accuracy in (ACCURATE, {}):
            try:
                self.program.solve(solver=cp.CLARABEL, warm_start=False, **accuracy)
            except cp.SolverError:
                continue
            if self.program.status == "infeasible":
                return None
            if self.program.status in ("optimal", "optimal_inaccurate"):
                return self._witness(self.z.value, pattern)
        raise NoReference

    def _witness(self, z, pattern):
        model = self.model
        if pattern is not None:
            z = np.where(model.columns("ib"), pattern, np.where(np.abs(z) < SNAP, 0.0, z))
            z = np.where(model.columns("f"), np.round(z / model.grid) * model.grid, z)
        z = np.clip(z, model.lower, model.upper)
        return Witness(z, model.values(z), max(float(model.breach(z)), 0.0))

    def best(self, aim):
        """A piece is passed over if even the best values of its ends would not win."""
        hopes = [aim.score(np.min([end.values for end in ends], axis=0)) for _, ends in self.pieces]
        known = [end for _, ends in self.pieces for end in ends]
        best = min(known, key=lambda witness: aim.score(witness.values))
        for i in np.argsort(hopes):
            if hopes[i] >= aim.score(best.values) - SNAP:
                break
            found = self._solve(self.pieces[i][0], aim)
            if found is not None and aim.score(found.values) < aim.score(best.values):
                best = found
        return best

    def feasible(self, rng, limits):
        """A point between an end of some piece and its inside, as far from that end as the limits allow."""
        m = self.model.m
        for i in rng.permutation(len(self.pieces)):
            pattern, ends = self.pieces[i]
            ceiling = np.max([end.values for end in ends], axis=0) + 1
            inside = self._solve(pattern, Aim(np.zeros(m), ceiling, np.ones(m)))
            for share in rng.uniform(0.3, 1) * 0.5 ** np.arange(4):
                for j in rng.permutation(m):
                    found = self._witness(share * inside.z + (1 - share) * ends[j].z, pattern)
                    if (found.values <= limits).all() and found.breach <= SNAP:
                        return found
        raise NoReference


class ConvexModel:
    """One of the first kind's models, with the face of a plain one."""

    has_integers, is_finite, ray, reach = False, False, None, np.inf

    def __init__(self, model):
        self.view, self.breach = convex_models.View(model), model.violation
        self.drawn, self.m = model, model.m
        self.lower = -np.inf if model.lower is None else model.lower
        self.upper = np.inf if model.upper is None else model.upper

    def values(self, z):
        return self.view.values(np.maximum(z, 1e-300) if self.drawn.shape == "simplex" else z)

    def describe(self):
        return self.drawn.describe()


class ConvexPiece(Pieces):
    def _written(self):
        view = self.model.view
        return view.x, view.f, list(view.constraints), [None]


def twin_of(model):
    if isinstance(model, ConvexModel):
        return ConvexPiece(model)
    return Table(model) if model.columns("ib").all() else Pieces(model)
