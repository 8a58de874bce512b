"""Random convex models in well-scaled coordinates z, and the same models as a user might write them.

A disguise is z = M x - shift, objectives k f + c, scaled, duplicated or slack constraints, or a far start.
"""

import cvxpy as cp
import numpy as np

import mocvx

DISGUISES = ("none", "one_unit", "units_1e2", "units_1e6", "shift", "obj_offset", "obj_scale", "rows",
             "slack", "duplicates", "far_start", "mixed", "rotated", "raw_data")  # fmt: skip
FLAT = ("linear", "l1", "l1_fit", "hinge", "max")
QUADRATIC = ("squares", "singular", "quad_form", "diagonal")
CURVED = ("huber", "logistic", "log_sum_exp", "norm")
POSITIVE = ("entropy", "logs")


# The model, in well-scaled coordinates.


class Model:
    """Objectives are lists of terms and constraints are tuples, which a View writes in CVXPY."""

    def __init__(self, rng, polyhedral, regression):
        self.rng, self.n = rng, int(rng.choice([2, 2, 3, 3, 4, 4, 6, 6, 10, 16, 30]))
        self.m = int(rng.choice([1, 2, 2, 2, 2, 2, 2, 3, 3, 4]))
        self.lower = self.upper = None
        self.rows, self.truth = [], "optimal"
        self._regression() if regression else self._general(polyhedral)

    def _regression(self):
        """Standardized features with an intercept; a loss for each group of rows, or a penalty."""
        rng, n = self.rng, min(max(self.n, 3), 10)
        self.n, self.m, self.inside, self.shape = n, 2, np.zeros(n), "free"
        loss, beta = str(rng.choice(["squares", "huber", "l1_fit"])), rng.normal(size=n) / np.sqrt(n)
        self.objectives = []
        for _ in range(2):
            A = np.c_[np.ones(50), rng.normal(size=(50, n - 1)) + 0.7 * rng.normal(size=(50, 1))]
            y = A @ (beta + 0.3 * rng.normal(size=n)) + 0.3 * rng.standard_t(3, 50)
            self.objectives.append([(loss, A, -y)])
        if rng.random() < 0.4:
            self.objectives[1] = [(str(rng.choice(["squares", "l1_fit"])), np.eye(n)[1:], np.zeros(n - 1))]

    def _general(self, polyhedral):
        rng, n = self.rng, self.n
        self.shape = shape = str(rng.choice(["free", "box", "box", "simplex", "ball"][: 5 - polyhedral]))
        self.inside = z = np.full(n, 1.0) if shape == "simplex" else rng.uniform(-0.5, 0.5, n)
        kinds = [FLAT, QUADRATIC, FLAT + QUADRATIC, FLAT + QUADRATIC + CURVED, CURVED][rng.integers(5)]
        kinds = tuple(k for k in kinds if k != "norm" or not polyhedral)
        if shape == "simplex":
            self.lower = np.zeros(n)
            self.rows.append(("eq", np.ones((1, n)), np.array([-float(n)])))
            kinds += POSITIVE * (not polyhedral and rng.random() < 0.5)
        elif shape == "box":
            self.lower, self.upper = z - rng.uniform(0.3, 2, n), z + rng.uniform(0.3, 2, n)
        elif shape == "ball":
            self.rows.append(("ball", np.eye(n), -z, rng.uniform(1, 2)))
        if n > 3 and rng.random() < 0.35:
            A = rng.normal(size=(1 + n // 8, n))
            A = np.vstack([A, A.sum(axis=0)]) if rng.random() < 0.4 else A  # a redundant row
            self.rows.append(("eq", A, -A @ z))
        if rng.random() < 0.45:
            size = int(rng.integers(1, n + 3)), n
            A = rng.integers(-1, 2, size).astype(float) if rng.random() < 0.4 else rng.normal(size=size)
            A[:, 0] += ~A.any(axis=1)
            self.rows.append(("le", A, -A @ z - 0.5))
        if not polyhedral and rng.random() < 0.12:
            A = rng.normal(size=(n, n)) / np.sqrt(n)
            self.rows.append(("ball", A, -A @ z, 1.0))
        self.objectives = []
        for _ in range(self.m):
            terms = [self._term(str(kind)) for kind in rng.choice(kinds, rng.integers(1, 3))]
            used = {term[0] for term in terms}
            strongly_convex = used & {"squares", "quad_form", "diagonal"}
            coercive = used & {"l1", "l1_fit", "huber", "norm"} and not used & {
                "linear",
                "max",
                "log_sum_exp",
            }
            if shape == "free" and not (strongly_convex or coercive):
                terms.append(self._term("diagonal"))  # so that every objective has a minimum
            self.objectives.append(terms)
        chance = rng.random()
        if chance < 0.04:  # two rows that miss each other by a hundredth
            a = rng.normal(size=(1, n))
            self.rows += [("le", a, -a @ z), ("le", -a, a @ z + 0.01 * np.linalg.norm(a))]
            self.truth = "infeasible"
        elif chance < 0.07:  # every objective falls along (1, ..., 1)
            self.lower, self.upper, self.rows, self.truth = z - 1, None, [], "unbounded"
            centring = np.eye(n) - 1 / n
            self.objectives = [
                [
                    ("linear", -rng.uniform(0.1, 1, (1, n)), np.zeros(1)),
                    ("l1_fit", centring, rng.normal(size=n)),
                ]
                for _ in range(self.m)
            ]

    def _term(self, kind):
        rng, n = self.rng, self.n
        if kind in POSITIVE:
            return kind, rng.uniform(0.2, 2, n), None
        if kind in ("l1", "diagonal"):
            return kind, rng.uniform(0.5, 2, n), self.inside + rng.normal(size=n) * (rng.random() < 0.8)
        if kind == "quad_form":
            root = rng.normal(size=(n + 2, n)) / np.sqrt(n)
            return kind, root.T @ root + 0.05 * np.eye(n), self.inside + rng.normal(size=n)
        count = {"linear": 1, "singular": max(1, n // 2)}.get(kind, 2 * n + 1)
        A = rng.normal(size=(count, n)) / np.sqrt(n)
        if kind == "linear" and rng.random() < 0.4:  # ties
            A = rng.integers(-1, 2, (1, n)).astype(float)
            A[0, 0] = 1
        return kind, A, rng.normal(size=count) - A @ self.inside

    def violation(self, z):
        worst = [0.0]
        worst += [] if self.lower is None else list(self.lower - z)
        worst += [] if self.upper is None else list(z - self.upper)
        for kind, A, b, *radius in self.rows:
            r = A @ z + b
            scaled = r / np.maximum(np.linalg.norm(A, axis=1), 1e-9)
            worst += (
                [np.linalg.norm(r) - radius[0]] if radius else list(abs(scaled) if kind == "eq" else scaled)
            )
        return float(np.max(worst))

    def describe(self):
        terms = " | ".join("+".join(term[0] for term in terms) for terms in self.objectives)
        return f"n={self.n} {'+'.join([self.shape, *(row[0] for row in self.rows)])} [{terms}]"


# The same model as a user might write it.


class View:
    """z = M x - shift, with the disguise folded into the data as it would be in a user's own model."""

    def __init__(self, model, disguise="none", rng=None):
        self.model, self.disguise, self.rng = model, disguise, rng
        n, m = model.n, model.m
        self.M, self.shift, self.k, self.c, self.unit = np.eye(n), np.zeros(n), np.ones(m), np.zeros(m), 1.0
        self.row_spread, self.slack, self.signs, self.pieces = 0, None, np.ones(m), [(n,)]
        if rng is not None:
            self._draw(rng, disguise, n, m)
        self.is_diagonal = not (self.M - np.diag(self.M.diagonal())).any()
        self.variables = [cp.Variable(shape) for shape in self.pieces]
        flat = [v if v.ndim == 1 else cp.vec(v, order="C") for v in self.variables]
        self.x = flat[0] if len(flat) == 1 else cp.hstack(flat)
        self.f = [
            k * sum(map(self._term, terms)) + c
            for terms, k, c in zip(model.objectives, self.k, self.c, strict=False)
        ]
        self.constraints, self.factors = self._constraints()

    def _draw(self, rng, disguise, n, m):
        def spread(power, size=None):
            return 10 ** rng.uniform(-power, power, size)

        self.signs = rng.choice([1.0, 1.0, -1.0], m)
        if n >= 6 and rng.random() < 0.3:
            self.pieces = [(n - 4,), (2, 2)]
        if disguise == "one_unit":
            self.M = np.eye(n) * 10 ** (rng.choice([-1, 1]) * rng.uniform(3, 6))
        elif disguise in ("units_1e2", "units_1e6"):
            self.M = np.diag(spread(int(disguise[-1]), n))
        elif disguise == "shift":
            self.shift = (
                10 ** rng.uniform(3, 6) * rng.uniform(0.5, 1, n) * (rng.random(n) < rng.choice([0.5, 1]))
            )
        elif disguise == "obj_offset":
            self.c = rng.choice([-1e6, 1e6], m)
        elif disguise == "obj_scale":
            self.k = spread(8, m)
        elif disguise == "rows":
            self.row_spread = 6
        elif disguise == "slack":
            self.slack = 1e9
        elif disguise == "mixed":
            self.M, self.shift = np.diag(spread(3, n)), 100 * rng.normal(size=n)
            self.k, self.row_spread = spread(4, m), 3
            self.c = 1e3 * self.k
        elif disguise == "rotated":  # a condition number of 1e2 to 1e4 that no diagonal scaling cures
            left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
            self.M = left * np.logspace(0, -rng.uniform(2, 4), n) @ right
        elif disguise == "raw_data":  # prices in dollars on features like income, square feet, year, a rate
            typical = np.array(
                [(6e4, 2e4), (1800, 600), (1985, 20), (3, 1), (0.05, 0.01), (4e5, 2e5), (40, 12)]
            )
            mean, deviation = typical[rng.integers(len(typical), size=n - 1)].T
            self.unit, self.M = 1e5, np.diag(np.r_[1, deviation]) / 1e5
            self.M[0, 1:], self.shift[0] = mean / 1e5, 4.0
            self.k = np.array([1e5 if terms[0][0] == "l1_fit" else 1e10 for terms in self.model.objectives])

    def to_x(self, z):
        return np.linalg.solve(self.M, z + self.shift)

    def split(self, x):
        parts = np.split(x, np.cumsum([v.size for v in self.variables])[:-1])
        return {v: part.reshape(v.shape) for v, part in zip(self.variables, parts, strict=False)}

    def z_of(self, solution=None):
        parts = [np.ravel(v.value if solution is None else solution[v]) for v in self.variables]
        return self.M @ np.concatenate(parts) - self.shift

    def values(self, z):
        for variable, value in self.split(self.to_x(z)).items():
            variable.value = value
        return (np.array([float(f.value) for f in self.f]) - self.c) / self.k

    def _affine(self, A, b, factor=1.0):
        factor = factor * np.ones(len(b))
        return (factor[:, None] * A @ self.M) @ self.x + factor * (b - A @ self.shift)

    def _coordinates(self, centre):
        if self.is_diagonal:
            return cp.multiply(self.M.diagonal(), self.x) - (self.shift + centre)
        return self._affine(np.eye(self.model.n), -centre * np.ones(self.model.n))

    def _term(self, term):
        kind, A, b = term
        if kind == "quad_form":
            Q = self.M.T @ A @ self.M
            return cp.quad_form(self.x - self.to_x(b), cp.psd_wrap((Q + Q.T) / 2))
        if kind in ("l1", "diagonal"):
            return A @ (cp.abs if kind == "l1" else cp.square)(self._coordinates(b))
        if kind in POSITIVE:
            return -A @ (cp.entr if kind == "entropy" else cp.log)(self._coordinates(0.0))
        u = self.unit
        r = self._affine(A, b, u)
        return {
            "linear": lambda: cp.sum(r),
            "squares": lambda: cp.sum_squares(r) / u**2,
            "singular": lambda: cp.sum_squares(r),
            "huber": lambda: cp.sum(cp.huber(r, 0.5 * u)) / u**2,
            "l1_fit": lambda: cp.norm1(r) / u,
            "hinge": lambda: cp.sum(cp.pos(r)),
            "max": lambda: cp.max(r),
            "logistic": lambda: cp.sum(cp.logistic(r)),
            "log_sum_exp": lambda: cp.log_sum_exp(r),
            "norm": lambda: cp.norm(r),
        }[kind]()

    def _constraints(self):
        """The constraints, and for each the plain one's position and the factor between their sides."""
        model, n, found = self.model, self.model.n, []

        def factor(size):
            return (
                10 ** self.rng.uniform(-self.row_spread, self.row_spread, size)
                if self.row_spread
                else np.ones(size)
            )

        for sign, bound in ((-1, model.lower), (1, model.upper)):
            if bound is not None and self.is_diagonal:
                limit = self.to_x(bound)
                found.append((self.x <= limit if sign > 0 else self.x >= limit, 1 / self.M.diagonal()))
            elif bound is not None:
                found.append((self._affine(sign * np.eye(n), -sign * bound) <= 0, np.ones(n)))
        for kind, A, b, *radius in model.rows:
            by = factor(1 if radius else len(b))
            r = self._affine(A, b, by)
            found.append(
                (cp.norm(r) <= by[0] * radius[0] if radius else r == 0 if kind == "eq" else r <= 0, by)
            )
        constraints, factors = [c for c, _ in found], [(i, by) for i, (_, by) in enumerate(found)]
        if self.disguise == "duplicates":
            constraints += [type(c)(3 * c.args[0], 3 * c.args[1]) for c in constraints]
            factors += [(i, 3 * by) for i, by in factors]
        if self.slack and model.truth != "unbounded":
            constraints += [self.x <= self.slack, self.x >= -self.slack, cp.sum(self.x) <= self.slack]
        return constraints, factors

    def goals(self):
        return [
            cp.Minimize(f) if sign > 0 else cp.Maximize(-f)
            for f, sign in zip(self.f, self.signs, strict=False)
        ]

    def problem(self):
        return mocvx.Problem(self.goals(), self.constraints)
