"""Recognizing quadratic atoms, however they are spelled."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from scipy.linalg import issymmetric

from mocvx.arrays import Array, Matrix, dense, stack_rows
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.quadratic import Quadratic, Square
from mocvx.model.reading.forms import Part, Reader
from mocvx.model.reading.linear_maps import flat, is_elementwise_product, positions, reduced_shape

SMALLEST_FACTOR = 1e-150  # stands in for a factor that is 0, so that the ratio of two stays finite


def owners(atom: cp.Expression) -> Array:
    """For an atom that reduces along an axis: the entry of the result that each argument entry feeds."""
    shape = atom.args[0].shape
    kept = reduced_shape(shape, getattr(atom, "axis", None))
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
        return _square_of_power(reader, weights, atom.args[0])
    if not _is_quadratic_form(reader, atom):
        return None
    if isinstance(atom, QuadForm):
        matrix = symmetric_inner(reader, atom)
        return _square(reader, atom.args[0], matrix if weights[0] == 1 else weights[0] * matrix)
    denominator = reader.constant(atom.args[1]).item()
    if denominator > 0:
        return _square(reader, atom.args[0], weights[owners(atom)] / denominator)
    return None


def _is_quadratic_form(reader: Reader, atom: cp.Expression) -> bool:
    """Whether the atom is a quad_form or quad_over_lin whose second argument is constant."""
    return isinstance(atom, QuadForm | cp.quad_over_lin) and not reader.varies(atom.args[1])


def _square(reader: Reader, argument: cp.Expression, inner: Matrix) -> list[Square] | None:
    affine = reader.affine(argument)
    return None if affine is None else [Square(affine, inner)]


def _square_of_power(reader: Reader, weights: Array, base: cp.Expression) -> list[Square] | None:
    """Squaring undoes a Euclidean norm or an absolute value."""
    if is_euclidean(base):
        return _square(reader, base.args[0], weights[owners(base)])
    if isinstance(base, cp.abs):
        return _square(reader, base.args[0], weights)
    return _square(reader, base, weights)


def _product(reader: Reader, weights: Array, atom: MulExpression) -> list[Square] | None:
    """uv = ((u + v)² − (u − v)²) / 4, entry by entry."""
    if is_elementwise_product(atom):
        forms = [reader.broadcast(arg, atom.shape) for arg in atom.args]
    elif atom.size == 1:  # an inner product
        forms = [reader.form(arg) for arg in atom.args]
        weights = np.full(atom.args[0].size, weights[0])
    else:
        return None
    if any(form.atoms for form in forms):
        return None
    u, v = (reader.affine_part(form) for form in forms)

    # Balanced first, or the difference of squares would cancel the smaller factor away.
    u_size = max(abs(u.matrix).max(), SMALLEST_FACTOR)
    v_size = max(abs(v.matrix).max(), SMALLEST_FACTOR)
    a = np.sqrt(v_size / u_size)
    b = np.sqrt(u_size / v_size)
    total = Affine(a * u.matrix + b * v.matrix, a * u.offset + b * v.offset)
    difference = Affine(a * u.matrix - b * v.matrix, a * u.offset - b * v.offset)
    return [Square(total, weights / 4), Square(difference, -weights / 4)]


def as_norm(reader: Reader, atom: cp.Expression) -> cp.Expression | None:
    """The norm whose square is this scalar atom, or None if it is no convex sum of squares."""
    if atom.size != 1 or not _is_quadratic_form(reader, atom):
        return None
    vector = cp.vec(atom.args[0], order="F")
    if isinstance(atom, QuadForm):
        inner = symmetric_inner(reader, atom)
        return cp.norm(definite.square_root(inner) @ vector) if definite.is_semidefinite(inner) else None
    denominator = flat(reader.constant(atom.args[1]))[0]
    return cp.norm(vector / np.sqrt(denominator)) if denominator > 0 else None


def root_of_sum(reader: Reader, parts: Sequence[Part], unit: float) -> cp.Expression | None:
    """The norm whose square, times ``unit``, is the sum of these one-row parts; or None if there is none."""
    vectors = []
    for part in parts:
        atom, weights = part.node, dense(part.explicit)[0] / unit
        if is_power(atom, 2) and reader.affine(atom.args[0]) is not None:
            vector = cp.vec(atom.args[0], order="F")
        elif (norm := as_norm(reader, atom)) is not None:
            vector = norm.args[0]
        else:
            return None
        if weights.min() < 0:
            return None
        vectors.append(vector if (weights == 1).all() else cp.multiply(np.sqrt(weights), vector))
    return cp.norm(vectors[0] if len(vectors) == 1 else cp.hstack(vectors))


class _Singles(NamedTuple):
    """Square r is weight[r] * (slope[r] * x[column[r]] + offset[r])²."""

    column: Array
    slope: Array
    offset: Array
    weight: Array


def assemble(affine: Affine, squares: list[Square]) -> Quadratic:
    """One quadratic, with all single-variable squares in its diagonal and the other rows stacked."""
    constant = float(affine.offset[0])
    linear = dense(affine.matrix)[0].copy()
    kept = [square for square in squares if square.inner.ndim == 2]
    singles = []
    for matrix, offset, weights in _stacked(squares, len(linear)):
        variables = (matrix != 0).sum(axis=1)
        fixed = variables == 0
        single = (variables == 1) & (weights != 0)
        wide = (variables > 1) & (weights != 0)
        constant += weights[fixed] @ offset[fixed] ** 2
        if single.any():
            entries = sp.csr_array(matrix[single])
            entries.eliminate_zeros()
            singles.append(_Singles(entries.indices, entries.data, offset[single], weights[single]))
        if wide.any():
            rows = matrix if wide.all() else matrix[wide]  # a large matrix is not copied for nothing
            kept.append(Square(Affine(rows, offset[wide]), weights[wide]))
    if not singles:
        return Quadratic(constant, linear, squares=tuple(kept))
    return _with_diagonal(constant, linear, singles, tuple(kept))


def _stacked(squares: list[Square], size: int) -> Iterator[tuple[Matrix, Array, Array]]:
    """The matrix, offset and weights of all the dense sums of squared rows, and then of the sparse ones."""
    for is_sparse in (False, True):
        group = [s for s in squares if s.inner.ndim == 1 and sp.issparse(s.argument.matrix) == is_sparse]
        if group:
            matrix = stack_rows([square.argument.matrix for square in group], size)
            offset = np.concatenate([square.argument.offset for square in group])
            weights = np.concatenate([square.inner for square in group])
            yield matrix, offset, weights


def _with_diagonal(
    constant: float, linear: Array, singles: list[_Singles], squares: tuple[Square, ...]
) -> Quadratic:
    """Expand each coordinate's squares about their weighted centre. About 0, the terms could cancel."""
    column, slope, offset, weight = map(np.concatenate, zip(*singles, strict=True))
    size = len(linear)
    mass = np.bincount(column, np.abs(weight) * slope**2, size)
    centre = -np.bincount(column, np.abs(weight) * slope * offset, size) / np.where(mass > 0, mass, 1)
    residual = slope * centre[column] + offset
    tilt = np.bincount(column, 2 * weight * slope * residual, size)
    constant += weight @ residual**2 - tilt @ centre
    diagonal = np.bincount(column, weight * slope**2, size)
    return Quadratic(constant, linear + tilt, diagonal, centre, squares)
