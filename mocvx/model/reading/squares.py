"""Recognizing quadratic atoms, however they are spelled."""

from __future__ import annotations

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from scipy.linalg import issymmetric

from mocvx.arrays import Array, Matrix, dense, stack_rows
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.quadratic import Quadratic, Square
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.linear_maps import flat, positions


def owners(atom: cp.Expression) -> Array:
    """For an atom that reduces along an axis: the entry of the result that each argument entry feeds."""
    shape, axis = atom.args[0].shape, getattr(atom, "axis", None)
    axes = range(len(shape)) if axis is None else np.atleast_1d(axis) % max(len(shape), 1)
    kept = tuple(1 if i in axes else size for i, size in enumerate(shape))
    return np.broadcast_to(positions(kept), shape).ravel(order="F")


def is_power(atom: cp.Expression, exponent: float) -> bool:
    return isinstance(atom, Power) and float(atom.p.value) == exponent


def is_euclidean(atom: cp.Expression) -> bool:
    return isinstance(atom, Pnorm) and atom.p == 2


def symmetric_inner(reader: Reader, atom: QuadForm) -> Matrix:
    """The matrix of a quad_form. ``psd_wrap`` lets an asymmetric one through."""
    inner = reader.constant(atom.args[1])
    if sp.issparse(inner):
        return sp.csr_array(inner + inner.T) / 2
    inner = np.atleast_2d(inner)
    return np.ascontiguousarray(inner) if issymmetric(inner) else (inner + inner.T) / 2


def as_squares(reader: Reader, weights: Array, atom: cp.Expression) -> list[Square] | None:
    """``weights @ vec(atom)`` as squares of affine maps, or None if it is not that."""
    if isinstance(atom, MulExpression):
        return _product(reader, weights, atom)
    if is_power(atom, 2):
        inner = atom.args[0]
        if is_euclidean(inner):
            inner, weights = inner.args[0], weights[owners(inner)]
        elif isinstance(inner, cp.abs):
            inner = inner.args[0]
    elif not isinstance(atom, QuadForm | cp.quad_over_lin) or reader.varies(atom.args[1]):
        return None
    elif isinstance(atom, QuadForm):
        inner, matrix = atom.args[0], symmetric_inner(reader, atom)
        weights = matrix if weights[0] == 1 else weights[0] * matrix
    elif (denominator := reader.constant(atom.args[1]).item()) > 0:
        inner, weights = atom.args[0], weights[owners(atom)] / denominator
    else:
        return None
    argument = reader.affine(inner)
    return None if argument is None else [Square(argument, weights)]


def _product(reader: Reader, weights: Array, atom: MulExpression) -> list[Square] | None:
    """uv = ((u + v)² − (u − v)²) / 4, entry by entry."""
    if isinstance(atom, multiply) or any(arg.ndim == 0 for arg in atom.args):
        forms = [reader.broadcast(arg, atom.shape) for arg in atom.args]
    elif atom.size == 1:
        forms, weights = [reader.form(arg) for arg in atom.args], np.full(atom.args[0].size, weights[0])
    else:
        return None
    if any(form.atoms for form in forms):
        return None
    u, v = (reader.affine_part(form) for form in forms)
    # Balanced first, or the difference of squares would cancel the smaller factor away.
    sizes = [max(abs(side.matrix).max(), 1e-150) for side in (u, v)]
    a, b = np.sqrt(sizes[1] / sizes[0]), np.sqrt(sizes[0] / sizes[1])
    return [
        Square(Affine(a * u.matrix + s * b * v.matrix, a * u.offset + s * b * v.offset), s * weights / 4)
        for s in (1, -1)
    ]


def as_norm(reader: Reader, atom: cp.Expression) -> cp.Expression | None:
    """The norm whose square is this scalar atom, or None if it is no convex sum of squares."""
    if atom.size != 1 or not isinstance(atom, QuadForm | cp.quad_over_lin) or reader.varies(atom.args[1]):
        return None
    vector = cp.vec(atom.args[0], order="F")
    if isinstance(atom, QuadForm):
        inner = symmetric_inner(reader, atom)
        return cp.norm(definite.square_root(inner) @ vector) if definite.is_semidefinite(inner) else None
    denominator = flat(reader.constant(atom.args[1]))[0]
    return cp.norm(vector / np.sqrt(denominator)) if denominator > 0 else None


def assemble(affine: Affine, squares: list[Square]) -> Quadratic:
    """One quadratic, with all single-variable squares in its diagonal and the other rows stacked."""
    constant, linear = float(affine.offset[0]), dense(affine.matrix)[0].copy()
    size = len(linear)
    kept = [square for square in squares if square.inner.ndim == 2]
    singles = []
    for is_sparse in (False, True):
        group = [s for s in squares if s.inner.ndim == 1 and sp.issparse(s.argument.matrix) == is_sparse]
        if not group:
            continue
        matrix = stack_rows([square.argument.matrix for square in group], size)
        offset = np.concatenate([square.argument.offset for square in group])
        weights = np.concatenate([square.inner for square in group])
        counts = (matrix != 0).sum(axis=1)
        constant += weights[counts == 0] @ offset[counts == 0] ** 2
        single, wide = (counts == 1) & (weights != 0), (counts > 1) & (weights != 0)
        if single.any():
            entries = sp.csr_array(matrix[single])
            entries.eliminate_zeros()
            singles.append((entries.indices, entries.data, offset[single], weights[single]))
        if wide.any():
            kept.append(Square(Affine(matrix if wide.all() else matrix[wide], offset[wide]), weights[wide]))
    if not singles:
        return Quadratic(constant, linear, squares=tuple(kept))
    column, slope, offset, weights = map(np.concatenate, zip(*singles, strict=True))
    mass = np.bincount(column, np.abs(weights) * slope**2, size)
    centre = -np.bincount(column, np.abs(weights) * slope * offset, size) / np.where(mass > 0, mass, 1)
    residual = slope * centre[column] + offset
    tilt = np.bincount(column, 2 * weights * slope * residual, size)
    constant += weights @ residual**2 - tilt @ centre
    diagonal = np.bincount(column, weights * slope**2, size)
    return Quadratic(constant, linear + tilt, diagonal, centre, tuple(kept))
