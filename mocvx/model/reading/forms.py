"""Any expression as a linear combination of variables and nonlinear atoms.

This is what lets the rest of the package see through sums, constant factors, indexing and reshaping.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.wraps import Wrap
from cvxpy.atoms.elementwise.power import Power

from mocvx.arrays import Array, Matrix, dense
from mocvx.model.affine import Affine
from mocvx.model.reading import linear_maps
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.linear_maps import entries_of, flat, gather

# Below this many entries a dense product beats SciPy's overhead, however sparse the matrix.
SMALL = 4096


class Part(NamedTuple):
    """``matrix @ vec(node)``, where the node is a variable or a nonlinear atom."""

    node: cp.Expression
    matrix: Matrix | None  # None is the identity

    @property
    def explicit(self) -> Matrix:
        return gather(np.arange(self.node.size), self.node.size) if self.matrix is None else self.matrix

    def entries(self) -> tuple[Array, Array, Array]:
        """The rows, columns and values of the matrix's nonzero entries."""
        if self.matrix is None:
            return np.arange(self.node.size), np.arange(self.node.size), np.ones(self.node.size)
        return entries_of(self.matrix)


@dataclass(frozen=True)
class Form:
    """vec(expression) = offset + the sum of the parts, column-major. No node has two parts."""

    offset: Array
    parts: tuple[Part, ...] = ()

    @property
    def atoms(self) -> list[Part]:
        """The nonlinear parts."""
        return [part for part in self.parts if not isinstance(part.node, cp.Variable)]

    def mapped(self, matrix: Matrix) -> Form:
        """``matrix @ self``."""
        parts = (Part(node, _composed(matrix, inner)) for node, inner in self.parts)
        return Form(matrix @ self.offset, tuple(parts))

    def scaled(self, factor: float) -> Form:
        return Form(factor * self.offset, tuple(Part(p.node, factor * p.explicit) for p in self.parts))

    @staticmethod
    def total(forms: Iterable[Form]) -> Form:
        offset, by_node = np.zeros(1), dict[int, list[Part]]()
        for form in forms:
            offset = offset + form.offset
            for part in form.parts:
                by_node.setdefault(id(part.node), []).append(part)
        return Form(offset, tuple(_merged(parts) for parts in by_node.values()))

    @staticmethod
    def stacked(forms: Sequence[Form], order: Array | None = None) -> Form:
        """The forms end to end, permuted so that entry i is their entry ``order[i]``."""
        offset = np.concatenate([form.offset for form in forms])
        order = np.arange(len(offset)) if order is None else order
        places, start, by_node = np.argsort(order), 0, dict[int, list[tuple[Array, Part]]]()
        for form in forms:
            for part in form.parts:
                by_node.setdefault(id(part.node), []).append((places[start:], part))
            start += len(form.offset)
        return Form(offset[order], tuple(_placed(pieces, len(offset)) for pieces in by_node.values()))


def _composed(outer: Matrix, inner: Matrix | None) -> Matrix:
    if inner is None:
        return outer
    if outer.shape[0] == 1 and inner.shape[1] == 1:
        # Summing a stack of scalar atoms comes here once for each, and a sparse product is slow to start.
        rows, _, data = entries_of(inner)
        return (dense(outer)[:, rows] @ data)[None]
    return outer @ inner


def _placed(pieces: list[tuple[Array, Part]], height: int) -> Part:
    """One node's parts as one, each part's row r having gone to ``places[r]``."""
    node, entries = pieces[0][1].node, []
    for places, part in pieces:
        rows, columns, data = part.entries()
        entries.append((places[rows], columns, data))
    rows, columns, data = map(np.concatenate, zip(*entries, strict=True))
    # Stored by rows, each of a long stack's many scalar atoms would cost memory for the whole height.
    layout = sp.csc_array if height > node.size else sp.csr_array
    matrix = layout((data, (rows, columns)), shape=(height, node.size))
    return Part(node, matrix.toarray() if height * node.size <= 2 * len(data) else matrix)


def _merged(parts: list[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    return Part(parts[0].node, sum((part.explicit for part in parts[1:]), parts[0].explicit))


class Reader:
    """Reads expressions at the parameters' present values, and each shared subexpression once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # Each entry keeps its expression alive, so that no id is used twice.
        self._varies: dict[int, tuple[cp.Expression, bool]] = {}
        self._forms: dict[int, tuple[cp.Expression, Form]] = {}

    def in_layout(self, layout: Layout) -> Reader:
        """A reader for other coordinates. Forms are in the user's variables, so none is read twice."""
        other = Reader(layout)
        other._varies = self._varies
        other._forms = self._forms
        return other

    def varies(self, expr: cp.Expression) -> bool:
        """Whether the expression holds a variable."""
        if id(expr) not in self._varies:
            found = isinstance(expr, cp.Variable) or any(self.varies(arg) for arg in expr.args)
            self._varies[id(expr)] = expr, found
        return self._varies[id(expr)][1]

    def constant(self, expr: cp.Expression) -> Matrix:
        """The value of an expression without variables; sparse data stays sparse."""
        if isinstance(expr, Wrap):
            return self.constant(expr.args[0])
        value = expr.value_sparse if getattr(expr, "sparse_idx", None) is not None else expr.value
        return value.astype(float) if sp.issparse(value) else np.asarray(value, dtype=float)

    def form(self, expr: cp.Expression) -> Form:
        if id(expr) not in self._forms:
            self._forms[id(expr)] = expr, self._read(expr)
        return self._forms[id(expr)][1]

    def broadcast(self, expr: cp.Expression, shape: tuple[int, ...]) -> Form:
        if expr.size == np.prod(shape):
            return self.form(expr)
        return self.form(expr).mapped(linear_maps.spread(expr.shape, shape))

    def affine(self, expr: cp.Expression) -> Affine | None:
        """The expression as a map of x, or None if it is not affine."""
        form = self.form(expr)
        return None if form.atoms else self.affine_part(form)

    def affine_part(self, form: Form) -> Affine:
        """The form without its nonlinear parts, as a map of x."""
        layout, rows = self.layout, len(form.offset)
        parts = [part for part in form.parts if isinstance(part.node, cp.Variable)]
        filled = sum(part.matrix.size for part in parts if isinstance(part.matrix, np.ndarray))
        if len(parts) == 1 and filled == rows * layout.size:  # copied in its own order, which is far quicker
            return self._in_coordinates(np.array(parts[0].matrix, float), form.offset)
        if rows * layout.size <= max(SMALL, 4 * filled):
            matrix = np.zeros((rows, layout.size))
            for node, block in parts:
                matrix[:, layout.span(node)] += np.eye(rows) if block is None else dense(block)
            return self._in_coordinates(matrix, form.offset)
        blocks = [(layout.span(part.node).start, sp.coo_array(part.explicit)) for part in parts]
        row = np.concatenate([np.zeros(0, int), *(block.row for _, block in blocks)])
        column = np.concatenate([np.zeros(0, int), *(block.col + start for start, block in blocks)])
        data = np.concatenate([np.zeros(0), *(block.data for _, block in blocks)])
        sparse = sp.csr_array((data, (row, column)), shape=(rows, layout.size))
        sparse.eliminate_zeros()
        return self._in_coordinates(sparse, form.offset)

    def _in_coordinates(self, matrix: Matrix, offset: Array) -> Affine:
        """From a map of the user's variables, whose matrix may be overwritten."""
        coordinates = self.layout.coordinates
        if coordinates.centre.any():
            offset = offset + matrix @ coordinates.centre
        if sp.issparse(matrix):
            matrix.data *= coordinates.scale[matrix.indices]
        else:
            matrix *= coordinates.scale
        return Affine(matrix, offset)

    def _read(self, expr: cp.Expression) -> Form:
        if not self.varies(expr):
            return Form(flat(self.constant(expr)))
        if isinstance(expr, Power) and float(expr.p.value) in (0, 1):
            return self.form(expr.args[0]) if expr.p.value else Form(np.ones(expr.size))
        varying = [self.varies(arg) for arg in expr.args]
        if not linear_maps.is_linear(expr, varying):
            return Form(np.zeros(expr.size), (Part(expr, None),))
        if isinstance(expr, AddExpression):
            return Form.total([self.broadcast(arg, expr.shape) for arg in expr.args])
        if isinstance(expr, NegExpression):
            return self.form(expr.args[0]).scaled(-1.0)
        if isinstance(expr, Wrap | cp.real | cp.conj):
            return self.form(expr.args[0])
        if isinstance(expr, linear_maps.STACKING):
            return Form.stacked([self.form(arg) for arg in expr.args], linear_maps.sources_of(expr))
        constants = [None if self.varies(arg) else self.constant(arg) for arg in expr.args]
        return self.form(expr.args[varying.index(True)]).mapped(linear_maps.matrix_of(expr, constants))
