"""A plain model as a user might write it, and the way back from the user's terms to the plain ones."""

import operator
from functools import reduce
from unittest.mock import patch

import cvxpy as cp
import numpy as np

from disguises import convex_models
from disguises.plain import symmetric

ROUNDING = 4e-15  # some twenty roundings, as a share of the numbers that are added
SLOPE = 10.0  # about the most that a plain objective changes with one column
ATTRIBUTES = {"c": {}, "i": {"integer": True}, "f": {"integer": True}, "b": {"boolean": True}}
NAMES = {"c": "x", "i": "n", "f": "count", "b": "flag"}


class AffineObjectives:
    """The user's objectives are signs * (k f + c), for the plain and minimized f."""

    def shown(self, values):
        return self.signs * (self.k * values + self.c)

    def plain(self, shown):
        return (self.signs * shown - self.c) / self.k

    def rounding(self, values):
        return ROUNDING * (np.abs(self.c / self.k) + np.abs(values) + SLOPE * np.abs(self.shift).max())


class ConvexView(convex_models.View, AffineObjectives):
    def start(self, z):
        return self.split(self.to_x(z))


class View(AffineObjectives):
    """z = units * x - shift. Each disguise is drawn on its own, so that they come alone and together."""

    def __init__(self, model, rng):
        self.model, self.rng, self.worn = model, rng, []
        n, m = model.n, model.m
        self.units = np.where(model.columns("f"), model.grid, 1.0)
        self.shift, self.k, self.c = np.zeros(n), np.ones(m), np.zeros(m)
        self.signs = rng.choice([1.0, 1.0, -1.0], m)
        self.slack, self.row_spread = np.inf, 0
        self._draw(rng)
        self.disguise = "+".join(self.worn) or "none"
        self.variables = {
            letter: cp.Variable(model.types.count(letter), name=NAMES[letter], **ATTRIBUTES[letter])
            for letter in dict.fromkeys(model.types)
        }
        self.constraints = [*self._bounds(), *self._rows(), *self._switches(), *self._curved()]

    def _wears(self, name, chance):
        if is_worn := self.rng.random() < chance:
            self.worn.append(name)
        return is_worn

    def _draw(self, rng):
        model = self.model
        if model.switches:
            model.big_m = 10.0 ** (rng.integers(10, 14) if rng.random() < 0.08 else rng.integers(3, 10))
            self.worn.append(f"M={model.big_m:.0e}")
        needs_an_end = np.isfinite(model.reach) and not model.switches
        can_be_boxed = model.ray is None and model.candidates is None
        if can_be_boxed and (needs_an_end or rng.random() < 0.3):
            self.slack = 10.0 ** rng.integers(4, 10)
            self.worn.append(f"slack={self.slack:.0e}")
        if model.columns("c").any() and self._wears("units", 0.25):
            self.units[model.columns("c")] = 10 ** rng.uniform(-4, 4, model.types.count("c"))
        if model.columns("ci").any() and self._wears("origin", 0.25):
            self.shift = np.round(10 ** rng.uniform(2, 6) * rng.uniform(0.2, 1, model.n)) * model.columns(
                "ci"
            )
        if self._wears("objectives", 0.25):
            self.k = 10 ** rng.uniform(-6, 6, model.m)
            self.c = self.k * rng.choice([0, 0, 1e3, -1e5], model.m)
        if self._wears("rows", 0.25):
            self.row_spread = 4

    def _factor(self):
        return 10 ** self.rng.uniform(-self.row_spread, self.row_spread)

    def _linear(self, A):
        """A (z + shift), in the user's variables."""
        parts = [(A * self.units)[..., self.model.columns(letter)] for letter in self.variables]
        used = [part @ x for part, x in zip(parts, self.variables.values(), strict=True) if part.any()]
        return reduce(operator.add, used)

    def _argument(self, term):
        constant = term.b - term.A @ self.shift
        return self._linear(term.A) + constant if constant.any() else self._linear(term.A)

    def _bounds(self):
        lower = (np.maximum(self.model.lower, -self.slack) + self.shift) / self.units
        upper = (np.minimum(self.model.upper, self.slack) + self.shift) / self.units
        for letter, x in self.variables.items():
            for bound, relation in ((lower, operator.ge), (upper, operator.le)):
                own = bound[self.model.columns(letter)]
                finite = np.flatnonzero(np.isfinite(own))
                if letter != "b" and len(finite):
                    yield relation(x if len(finite) == x.size else x[finite], own[finite])

    def _scaled(self, expression, factor):
        return factor * expression if self.row_spread else expression

    def _rows(self):
        for a, level, is_equality in self.model.rows:
            factor, relation = self._factor(), operator.eq if is_equality else operator.le
            yield relation(self._scaled(self._linear(a), factor), factor * (level + a @ self.shift))

    def _switches(self):
        for a, level, flag, when in self.model.switches:
            factor, boolean = self._factor(), self.variables["b"][flag - self.model.types.index("b")]
            room = factor * self.model.big_m * (1 - boolean if when else boolean)
            yield self._scaled(self._linear(a), factor) <= factor * (level + a @ self.shift) + room

    def _curved(self):
        for term, level in self.model.curved:
            factor, r = self._factor(), self._argument(term)
            if term.atom == "psd":
                yield self._scaled(symmetric(r), factor) >> 0
            elif term.atom == "soc":
                yield cp.SOC(self._scaled(r[0], factor), self._scaled(r[1:], factor))
            elif term.atom == "max":
                yield self._scaled(r, factor) <= factor * level
            else:
                yield self._scaled(term.of(r), factor) <= factor * level

    def goals(self):
        goals = []
        for terms, sign, k, c in zip(self.model.objectives, self.signs, self.k, self.c, strict=True):
            f = reduce(operator.add, [term.of(self._argument(term)) for term in terms])
            f = f if k == 1 else k * f + c
            goals.append(cp.Minimize(f) if sign > 0 else cp.Maximize(-f))
        return goals

    def start(self, z):
        x = (z + self.shift) / self.units
        return {variable: x[self.model.columns(letter)] for letter, variable in self.variables.items()}

    def z_of(self, solution):
        x = np.zeros(self.model.n)
        for letter, variable in self.variables.items():
            x[self.model.columns(letter)] = solution[variable]
        return self.units * x - self.shift


class GeometricView:
    """z = log(x) - shift. An objective is k exp(f), or k exp(-f) if it is a maximized monomial."""

    def __init__(self, model, rng):
        self.model, self.x = model, cp.Variable(model.n, name="x", pos=True)
        self.disguise = str(rng.choice(["none", "none", "units", "objectives", "units+objectives+rows"]))

        def spread(name, power, size=None):
            return 10 ** (rng.uniform(-power, power, size) * (name in self.disguise))

        self.shift, self.k = np.log(spread("units", 4, model.n)), spread("objectives", 6, model.m)
        self.signs = np.array([-1.0 if term.atom == "linear" else 1.0 for (term,) in model.objectives])
        self.constraints = []
        for bound, relation in ((model.lower, operator.ge), (model.upper, operator.le)):
            for j in np.flatnonzero(np.isfinite(bound)):
                self.constraints.append(relation(self.x[j], np.exp(bound[j] + self.shift[j])))
        for a, level, _ in model.rows:
            self.constraints.append(self._monomial(-a, 0.0) >= np.exp(-level))
        for term, level in model.curved:
            factor = spread("rows", 4)
            self.constraints.append(self._posynomial(term, factor) <= factor * np.exp(level))

    def _monomial(self, exponents, logarithm):
        powers = [self.x[j] if a == 1 else self.x[j] ** a for j, a in enumerate(exponents) if a]
        return reduce(operator.mul, powers, np.exp(logarithm - exponents @ self.shift).item())

    def _posynomial(self, term, factor):
        monomials = [self._monomial(a, b + np.log(factor)) for a, b in zip(term.A, term.b, strict=True)]
        return reduce(operator.add, monomials)

    def goals(self):
        return [
            cp.Minimize(self._posynomial(term, k))
            if sign > 0
            else cp.Maximize(self._monomial(-term.A[0], np.log(k)))
            for (term,), sign, k in zip(self.model.objectives, self.signs, self.k, strict=True)
        ]

    def start(self, z):
        return {self.x: np.exp(z + self.shift)}

    def z_of(self, solution):
        return np.log(solution[self.x]) - self.shift

    def shown(self, values):
        return self.k * np.exp(self.signs * values)

    def plain(self, shown):
        return self.signs * np.log(np.maximum(shown, 0) / self.k)

    def rounding(self, values):
        return ROUNDING * (np.abs(values) + SLOPE * (1 + np.abs(self.shift).max()))


def listing(view):
    """The model as mocvx gets it, with every digit."""
    goals = view.goals()
    lines = []
    for x in cp.Problem(cp.Minimize(0), [goal.expr == 0 for goal in goals] + view.constraints).variables():
        attributes = "".join(f", {name}=True" for name, value in x.attributes.items() if value)
        lines.append(f"{x.name()} = Variable({x.shape}{attributes})")
    with patch.object(cp.Constant, "name", lambda constant: str(np.asarray(constant.value).tolist())):
        lines += [f"f{i + 1}: {goal}" for i, goal in enumerate(goals)]
        lines += [f"constraint {i}: {constraint}" for i, constraint in enumerate(view.constraints)]
    return "\n".join(lines).replace(", None, False)", ")")
