"""The matrix of each of CVXPY's affine atoms, acting on column-major vectors."""

from __future__ import annotations

from math import prod

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression, multiply
from cvxpy.atoms.affine.broadcast_to import broadcast_to
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.diag import diag_mat, diag_vec
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.trace import Trace
from cvxpy.atoms.affine.upper_tri import upper_tri
from cvxpy.atoms.affine.vstack import Vstack

from mocvx.arrays import Array, Matrix, dense

# Atoms that only move entries about, so that running them on position numbers reveals their matrix.
REARRANGING = (
    index,
    special_index,
    cp.reshape,
    cp.transpose,
    Promote,
    broadcast_to,
    diag_vec,
    diag_mat,
    upper_tri,
)
# Those of them with many arguments, each entry of which lands in exactly one place.
STACKING = (Hstack, Vstack, Concatenate)
# Affine in one argument when the other is constant.
BILINEAR = (MulExpression, DivExpression, cp.kron, cp.conv, cp.convolve)


def is_linear(atom: cp.Expression, varying: list[bool]) -> bool:
    """Whether the atom is linear in those of its arguments that hold variables."""
    if isinstance(atom, DivExpression):
        return not varying[1]
    if isinstance(atom, BILINEAR):
        return not all(varying)
    return isinstance(atom, AffAtom) and not isinstance(atom, cp.cumprod)


def is_elementwise_product(atom: MulExpression) -> bool:
    return isinstance(atom, multiply) or any(arg.ndim == 0 for arg in atom.args)


def flat(value: Matrix, shape: tuple[int, ...] | None = None) -> Array:
    """As a column-major vector, after broadcasting to ``shape`` if that is given."""
    array = np.asarray(dense(value), dtype=float)
    return (array if shape is None else np.broadcast_to(array, shape)).ravel(order="F")


def positions(shape: tuple[int, ...]) -> Array:
    """Each entry's place in the column-major vector."""
    return np.arange(prod(shape)).reshape(shape, order="F")


def reduced_shape(shape: tuple[int, ...], axis: int | tuple[int, ...] | None) -> tuple[int, ...]:
    """The shape after a reduction that keeps its axes, each with length 1."""
    axes = range(len(shape)) if axis is None else np.atleast_1d(axis) % max(len(shape), 1)
    return tuple(1 if i in axes else size for i, size in enumerate(shape))


def entries_of(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The rows, columns and values of the nonzero entries."""
    if not sp.issparse(matrix):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    if matrix.format == "csc" and matrix.shape[1] == 1:
        kept = matrix.data != 0
        return matrix.indices[kept], np.zeros(kept.sum(), int), matrix.data[kept]
    matrix = matrix.tocsr()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    kept = matrix.data != 0
    return rows[kept], matrix.indices[kept], matrix.data[kept]


def gather(sources: Array, columns: int, factors: Array | None = None) -> Matrix:
    """The matrix whose row r takes ``factors[r]`` of entry ``sources[r]``, or nothing if that is -1."""
    taken = sources >= 0 if factors is None else (sources >= 0) & (factors != 0)
    data = np.ones(taken.sum()) if factors is None else factors[taken]
    pointers = np.concatenate([[0], np.cumsum(taken)])
    return sp.csr_array((data, sources[taken], pointers), shape=(len(sources), columns))


def spread(shape: tuple[int, ...], to: tuple[int, ...], factors: Array | None = None) -> Matrix:
    """The matrix of broadcasting, then scaling each entry."""
    return gather(np.broadcast_to(positions(shape), to).ravel(order="F"), prod(shape), factors)


def sources_of(atom: cp.Expression) -> Array:
    """Where each entry of a rearranging atom comes from, its arguments laid end to end; -1 for a zero."""
    starts = np.cumsum([0] + [arg.size for arg in atom.args])
    numbered = [1.0 + at + positions(arg.shape) for at, arg in zip(starts, atom.args, strict=False)]
    return flat(atom.numeric(numbered)).astype(int) - 1


def matrix_of(atom: cp.Expression, constants: list[Matrix | None]) -> Matrix:
    """The matrix of a linear atom in its one varying argument, which ``constants`` marks with None."""
    side = next(i for i, constant in enumerate(constants) if constant is None)
    shape = atom.args[side].shape
    if isinstance(atom, REARRANGING):
        return gather(sources_of(atom), atom.args[0].size)
    if isinstance(atom, DivExpression):
        with np.errstate(divide="ignore"):
            return spread(shape, atom.shape, 1 / flat(constants[1], atom.shape))
    if isinstance(atom, MulExpression):
        if is_elementwise_product(atom):
            return spread(shape, atom.shape, flat(constants[1 - side], atom.shape))
        return _product(constants[1 - side], shape, constant_first=side == 1)
    if isinstance(atom, Sum):
        return spread(reduced_shape(shape, atom.axis), shape).T.tocsr()
    if isinstance(atom, Trace) and len(shape) == 2:
        return sp.csr_array(flat(np.eye(shape[0]))[None])
    if isinstance(atom, cp.cumsum):
        return _running_sum(shape, atom.axis)
    if isinstance(atom, cp.conv | cp.convolve):
        return _convolution(flat(constants[1 - side]), atom.args[side].size)
    if isinstance(atom, cp.kron):
        return _kronecker(dense(constants[1 - side]), shape, constant_first=side == 1)
    return _probed(atom, constants, side)


def _product(constant: Matrix, shape: tuple[int, ...], constant_first: bool) -> Matrix:
    """vec(CX) = (I ⊗ C) vec(X), and vec(XC) = (Cᵀ ⊗ I) vec(X)."""
    if constant.ndim > 2 or len(shape) > 2:
        return _batched_product(dense(constant), shape, constant_first)
    oriented = constant if constant_first else constant.T
    factor = dense(constant)[None] if constant.ndim == 1 else oriented
    untouched_axis = 1 if constant_first else 0
    copies = 1 if len(shape) == 1 else shape[untouched_axis]
    if copies == 1:
        return sp.csr_array(factor) if sp.issparse(factor) else factor
    identity = sp.eye_array(copies)
    return sp.csr_array(sp.kron(identity, factor) if constant_first else sp.kron(factor, identity))


def _batched_product(constant: Array, shape: tuple[int, ...], constant_first: bool) -> Matrix:
    # Entry (..., i, j, k) is the share of left[..., i, j] * right[..., j, k] in result[..., i, k].
    if constant_first:
        data, columns = np.broadcast_arrays(constant[..., None], positions(shape)[..., None, :, :])
    else:
        data, columns = np.broadcast_arrays(constant[..., None, :, :], positions(shape)[..., None])
    result = positions(data.shape[:-2] + data.shape[-1:])
    rows = np.broadcast_to(result[..., None, :], data.shape)
    entries = (data.ravel(), (rows.ravel(), columns.ravel()))
    return sp.csr_array(entries, shape=(result.size, prod(shape)))


def _running_sum(shape: tuple[int, ...], axis: int | None) -> Matrix:
    if axis is None or not shape:  # NumPy then runs through the entries in C order
        size = prod(shape)
        return sp.csr_array(np.tri(size)) @ gather(positions(shape).ravel(), size)
    before = sp.eye_array(prod(shape[:axis]))
    after = sp.eye_array(prod(shape[axis:][1:]))
    triangle = sp.csr_array(np.tri(shape[axis], dtype=bool), dtype=float)
    return sp.csr_array(sp.kron(after, sp.kron(triangle, before, format="csr"), format="csr"))


def _convolution(kernel: Array, size: int) -> Matrix:
    taps = np.flatnonzero(kernel)[:, None]
    columns = np.arange(size)
    data, rows, columns = map(np.ravel, np.broadcast_arrays(kernel[taps], taps + columns, columns))
    return sp.csr_array((data, (rows, columns)), shape=(len(kernel) + size - 1, size))


def _kronecker(constant: Array, shape: tuple[int, ...], constant_first: bool) -> Matrix:
    # Each entry of the result is one entry of the constant times one of the argument.
    if constant_first:
        sources = np.kron(np.ones(constant.shape, int), positions(shape))
        factors = np.kron(constant, np.ones(shape))
    else:
        sources = np.kron(positions(shape), np.ones(constant.shape, int))
        factors = np.kron(np.ones(shape), constant)
    return gather(sources.ravel(order="F"), prod(shape), flat(factors))


def _probed(atom: cp.Expression, constants: list[Matrix | None], side: int) -> Matrix:
    """Any other linear atom, one unit vector at a time."""
    arg = atom.args[side]
    rows = []
    data = []
    values = [None if constant is None else dense(constant) for constant in constants]
    for j in range(arg.size):
        unit = np.zeros(arg.size)
        unit[j] = 1.0
        values[side] = unit.reshape(arg.shape, order="F")
        column = flat(atom.numeric(values))
        nonzero = np.flatnonzero(column)
        rows.append(nonzero)
        data.append(column[nonzero])
    pointers = np.cumsum([0] + [len(entries) for entries in rows])
    by_column = (np.concatenate(data), np.concatenate(rows), pointers)
    return sp.csc_array(by_column, shape=(atom.size, arg.size)).tocsr()
