"""The constrained models that ``mocvx verify`` runs, each with its start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from mocvx import testproblems
from mocvx.arrays import Array
from mocvx.engine.settings import METHODS
from mocvx.methods.rule import LineSearchMethod, Method
from mocvx.problem import Problem

Example = tuple[Problem, Array]


def paper() -> Example:
    """the paper's example of PGMO crawling beside a linear objective"""
    x = cp.Variable(2, name="x")
    return Problem([cp.sum_squares(x) / 2, 0.01 * x[0]], [x[0] >= 0, x[1] == 0]), np.array([1.0, 0.0])


def portfolio() -> Example:
    """return against variance for the paper's eight assets, on the simplex"""
    instance = testproblems.load("portfolio")
    return instance.problem, np.full(instance.x.size, 1 / instance.x.size)


def lcmop() -> Example:
    """a linear cost against a weighted distance, on a polyhedron"""
    x = cp.Variable(4, name="x")
    distance = np.array([1.0, 2.0, 3.0, 5.0]) @ (x - np.array([1.0, 0.5, 0.0, 1.0])) ** 2 / 2
    cost = np.array([4.0, -2.0, 1.0, 3.0]) @ x
    constraints = [x >= 0, cp.sum(x) == 2, x[0] + x[3] <= 1.5]
    return Problem({"distance": distance, "cost": cost}, constraints), np.array([0.0, 0.0, 2.0, 0.0])


def imbalanced() -> Example:
    """two l1-penalized quadratics, one 50 times as steep, on a plane inside a box"""
    x, ramp = cp.Variable(8, name="x"), np.linspace(1, 4, 8)
    gentle, steep = ramp @ (x - np.cos(ramp)) ** 2 / 2, 50 * ramp[::-1] @ (x - np.sin(3 * ramp)) ** 2 / 2
    objectives = {"gentle": gentle + cp.norm1(x) / 8, "steep": steep + cp.norm1(x) / 8}
    return Problem(objectives, [x >= -2, x <= 2, cp.sum(x) == 0]), np.tile([-2.0, 2.0], 4)


def tight() -> Example:
    """two well-conditioned quadratics on a simplex, with sigma = 0.5 and gamma = 0.9 for rates that bite"""
    x = cp.Variable(6, name="x")
    left = np.array([1.0, 1.0, 1.0, 2.0, 2.0, 2.0]) @ (x - np.array([0.5, 0.3, -1.0, 0.4, 0.2, 0.1])) ** 2 / 2
    right = np.array([1.0, 1.0, 2.0, 2.0, 2.0, 1.0]) @ (x - np.array([0.4, 0.4, -1.0, 0.1, 0.3, 0.3])) ** 2
    return Problem({"left": left, "right": right}, [x >= 0, cp.sum(x) == 1]), np.eye(6)[0]


EXAMPLES: dict[str, Callable[[], Example]] = {
    example.__name__: example for example in (paper, portfolio, lcmop, imbalanced, tight)
}


def method_for(example: str, name: str) -> Method:
    """The paper's σ = 1e-4 puts every rate that is proved for a line search above 0.9999."""
    method = METHODS[name]()
    if example == "tight" and isinstance(method, LineSearchMethod):
        return replace(method, sigma=0.5, gamma=0.9)
    return method
