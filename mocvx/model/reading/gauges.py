"""For each curved constraint and cone, a function that is positive outside it, with a rough unit."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.model.affine import Affine
from mocvx.model.calculus import Evaluator
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.linear_maps import flat, gather, positions
from mocvx.model.region import Gauge


def gauge_of_form(reader: Reader, form: Form) -> tuple[Gauge, Array]:
    return Evaluator(reader, form), np.maximum(np.abs(form.offset), 1)


def gauge_of_cone(reader: Reader, cone: cp.Constraint) -> tuple[Gauge, Array] | None:
    """None for the cones that only approximate a relative entropy, which have no formula of their own."""
    if isinstance(cone, cp.SOC):
        height, vectors = cone.args
        lengths = cp.norm(vectors, 2, axis=cone.axis if vectors.ndim > 1 else None)
        return gauge_of_form(reader, reader.form(lengths - height))
    arguments = [reader.affine_part(reader.form(argument)) for argument in cone.args]
    if isinstance(cone, cp.PSD):
        return _Semidefinite(arguments[0], cone.args[0].shape), np.ones(1)
    if isinstance(cone, cp.ExpCone):
        return _Exponential(*arguments), np.ones(1)
    if isinstance(cone, cp.PowCone3D):
        alpha = flat(reader.constant(cone.alpha), cone.args[0].shape or (1,))
        return _Power(arguments[:2], [alpha, 1 - alpha], arguments[2]), np.ones(1)
    if isinstance(cone, cp.PowConeND):
        bases, count = cone.args[0], cone.args[1].size
        entries = positions(bases.shape)
        entries = (entries.T if cone.axis == 1 else entries).reshape(-1, count)
        rows = [reader.affine_part(reader.form(bases).mapped(gather(row, bases.size))) for row in entries]
        return _Power(rows, list(flat(reader.constant(cone.alpha))[entries]), arguments[1]), np.ones(1)
    return None


@dataclass(frozen=True, eq=False)
class _Semidefinite:
    matrices: Affine
    shape: tuple[int, ...]

    def __call__(self, x: Array) -> Array:
        stack = self.matrices(x)[:, positions(self.shape)]
        finite = np.asarray(np.isfinite(stack).all(axis=(-1, -2)))
        least = np.linalg.eigvalsh(np.where(finite[..., None, None], stack + stack.mT, 0.0))[..., 0] / 2
        return np.where(finite, -least, np.nan).reshape(len(x), -1)


@dataclass(frozen=True, eq=False)
class _Exponential:
    """v exp(u / v) ≤ w. The gauge is the lesser of the moves in w and in u that would mend it."""

    u: Affine
    v: Affine
    w: Affine

    def __call__(self, x: Array) -> Array:
        u, v, w = self.u(x), self.v(x), self.w(x)
        width = np.maximum(v, TINY)
        with np.errstate(over="ignore"):
            by_w = width * np.exp(u / width) - w
        by_u = u - width * (np.log(np.maximum(w, TINY)) - np.log(width))
        return np.maximum(np.minimum(by_w, by_u), -np.minimum(v, w))


@dataclass(frozen=True, eq=False)
class _Power:
    """|height| ≤ Π basesᵢ^exponentsᵢ, with no base negative."""

    bases: list[Affine]
    exponents: list[Array]
    height: Affine

    def __call__(self, x: Array) -> Array:
        bases = np.array([base(x) for base in self.bases])
        mean = np.prod(np.maximum(bases, 0) ** np.array(self.exponents)[:, None], axis=0)
        return np.maximum(np.abs(self.height(x)) - mean, -bases.min(axis=0))
