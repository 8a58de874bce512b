"""A model as arrays, in well-scaled coordinates z. NumPy alone gives a point its values and its breach."""

from dataclasses import dataclass, field
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.special import logsumexp


def _where_positive(function):
    return lambda r: np.where((r > 0).all(axis=-1), function(np.maximum(r, 1e-300)), np.inf)


def _root(r):
    """Below 0 it falls steeply, so that leaving the domain shows as a breach."""
    return np.where(r >= 0, np.sqrt(np.abs(r)), 1e3 * r)


def _least_eigenvalue(r):
    return (r[..., 0] + r[..., 2]) / 2 - np.hypot((r[..., 0] - r[..., 2]) / 2, r[..., 1])


def symmetric(r):
    return cp.bmat([[r[0], r[1]], [r[1], r[2]]])


# Convex functions of a vector: in CVXPY, and in NumPy along the last axis.
ATOMS = {
    "linear": (cp.sum, lambda r: r.sum(axis=-1)),
    "squares": (cp.sum_squares, lambda r: (r**2).sum(axis=-1)),
    "abs": (lambda r: cp.sum(cp.abs(r)), lambda r: np.abs(r).sum(axis=-1)),
    "norm": (cp.norm, lambda r: np.linalg.norm(r, axis=-1)),
    "max": (cp.max, lambda r: r.max(axis=-1)),
    "log": (lambda r: -cp.sum(cp.log(r)), _where_positive(lambda r: -np.log(r).sum(axis=-1))),
    "exp": (lambda r: cp.sum(cp.exp(r)), lambda r: np.exp(r).sum(axis=-1)),
    "log_sum_exp": (cp.log_sum_exp, lambda r: logsumexp(r, axis=-1)),
    "inv_pos": (lambda r: cp.sum(cp.inv_pos(r)), _where_positive(lambda r: (1 / r).sum(axis=-1))),
    "sqrt": (lambda r: -cp.sum(cp.sqrt(r)), lambda r: -_root(r).sum(axis=-1)),
    "geo_mean": (lambda r: -cp.geo_mean(r), _where_positive(lambda r: -np.exp(np.log(r).mean(axis=-1)))),
    "soc": (lambda r: cp.norm(r[1:]) - r[0], lambda r: np.linalg.norm(r[..., 1:], axis=-1) - r[..., 0]),
    "psd": (lambda r: -cp.lambda_min(symmetric(r)), lambda r: -_least_eigenvalue(r)),
}


class Term:
    """An atom of A z + b."""

    def __init__(self, atom, A, b=0.0):
        self.atom, self.A = atom, np.atleast_2d(np.array(A, float))
        self.b = b + np.zeros(len(self.A))

    def at(self, z):
        return ATOMS[self.atom][1](z @ self.A.T + self.b)

    def of(self, argument):
        """In CVXPY, given A z + b as an expression."""
        return ATOMS[self.atom][0](argument)


class Row(NamedTuple):
    """a z <= level, or with equality."""

    a: np.ndarray
    level: float
    is_equality: bool = False


class Switch(NamedTuple):
    """a z <= level, where the boolean z[flag] equals ``when``. A user writes it with a big M."""

    a: np.ndarray
    level: float
    flag: int
    when: int


@dataclass
class Plain:
    """Every objective is a sum of terms, and is minimized."""

    name: str
    types: str  # a letter for each column: continuous, integer, boolean, or "f" for a whole multiple of grid
    objectives: list
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf
    rows: list = field(default_factory=list)
    switches: list = field(default_factory=list)
    curved: list = field(default_factory=list)  # pairs of a term and the level that it may not pass
    window: float = 50.0  # the referee looks no farther than this from 0, in any column
    reach: float = np.inf  # if the front runs on to a slack bound: the last objective's limit in the window
    is_finite: bool = False  # whether the nondominated values are finitely many, and few
    ray: np.ndarray | None = None  # a feasible direction along which every objective falls without end
    candidates: np.ndarray | None = None  # the points to try, where they are too many to enumerate
    grid: float = 1.0
    big_m: float = np.inf

    def __post_init__(self):
        self.n, self.m = len(self.types), len(self.objectives)
        self.lower = np.where(self.columns("b"), 0.0, self.lower)
        self.upper = np.where(self.columns("b"), 1.0, self.upper)
        self.has_integers = self.columns("ibf").any()

    def columns(self, letters):
        return np.array([letter in letters for letter in self.types])

    def values(self, z):
        return np.stack([sum(term.at(z) for term in terms) for terms in self.objectives], axis=-1)

    def breach(self, z):
        """The largest violation, of one point or of each row of an array."""
        steps = z / np.where(self.columns("f"), self.grid, 1.0)
        found = [(self.lower - z).max(axis=-1), (z - self.upper).max(axis=-1)]
        found.append(((steps != np.round(steps)) & self.columns("ibf")).any(axis=-1))
        for a, level, is_equality in self.rows:
            found.append(np.abs(z @ a - level) if is_equality else z @ a - level)
        for a, level, flag, when in self.switches:
            found.append(z @ a - level - np.where(z[..., flag] == when, 0.0, self.big_m))
        found += [term.at(z) - level for term, level in self.curved]
        return np.max(found, axis=0)

    def describe(self):
        objectives = " | ".join("+".join(term.atom for term in terms) for terms in self.objectives)
        parts = [self.name, *(term.atom for term, _ in self.curved)]
        return f"{'+'.join(parts)} {self.types} [{objectives}]"
