"""Recognizing terms with a closed-form prox, and constraints that are linear rows in disguise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.pnorm import Pnorm

from mocvx.arrays import Array, dense, scale_rows, stack_rows
from mocvx.model.affine import Affine
from mocvx.model.calculus import Term
from mocvx.model.prox import Groups, Penalties
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.squares import is_euclidean, owners
from mocvx.model.reading.statement import describe

MOST_KINKS = 8  # on one coordinate; the prox makes a pass over the batch for each


class NoProx(Exception):
    """Why the terms have no closed-form prox."""


def _arguments(reader: Reader, atom: cp.Expression) -> list[Affine] | None:
    elementwise = isinstance(atom, cp.maximum | cp.minimum)
    forms = [reader.broadcast(arg, atom.shape) if elementwise else reader.form(arg) for arg in atom.args]
    return None if any(form.atoms for form in forms) else [reader.affine_part(form) for form in forms]


def as_linear_rows(reader: Reader, form: Form) -> tuple[Affine, Array] | None:
    """For ``form <= 0`` with one maximum of affine maps in each row: linear rows, and whence each comes."""
    part, *others = form.atoms
    atom, weights = part.node, sp.csr_array(part.explicit)
    kinds = cp.abs | cp.maximum | cp.minimum | cp.max | cp.min | cp.norm_inf
    if others or not isinstance(atom, kinds) or (np.diff(weights.indptr) != 1).any():
        return None
    if (pieces := _arguments(reader, atom)) is None:
        return None
    if isinstance(atom, cp.abs | cp.norm_inf):
        pieces.append(Affine(-pieces[0].matrix, -pieces[0].offset))
    owner = owners(atom) if isinstance(atom, cp.max | cp.min | cp.norm_inf) else np.arange(atom.size)
    members = sp.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (atom.size, len(owner)))
    pairs, rest = sp.coo_array(weights @ members), reader.affine_part(form)
    matrices = [rest.matrix[pairs.row] + scale_rows(pairs.data, p.matrix[pairs.col]) for p in pieces]
    offsets = [rest.offset[pairs.row] + pairs.data * p.offset[pairs.col] for p in pieces]
    rows = Affine(stack_rows(matrices, reader.layout.size), np.concatenate(offsets))
    return rows, np.tile(pairs.row, len(pieces))


class _Shifts(NamedTuple):
    """Row r of an affine map is slope[r] * (x[column[r]] - centre[r]), for the rows that vary."""

    row: Array
    column: Array
    slope: Array
    centre: Array


def _shifts(affine: Affine, atom: cp.Expression) -> _Shifts:
    if ((affine.matrix != 0).sum(axis=1) > 1).any():
        raise NoProx(f"{describe(atom)} couples several coordinates")
    entries = sp.coo_array(affine.matrix)
    entries.eliminate_zeros()
    return _Shifts(entries.row, entries.col, entries.data, -affine.offset[entries.row] / entries.data + 0.0)


class _Collector:
    def __init__(self, reader: Reader, count: int) -> None:
        self.reader = reader
        self.linear, self.constant = np.zeros((count, reader.layout.size)), np.zeros(count)
        self.kinks: list[tuple[Array, ...]] = []  # function, column, centre, weight
        self.groups: dict[tuple[bytes, bytes], tuple[Array, Array, Array]] = {}

    def add(self, function: int, weights: Array, atom: cp.Expression) -> None:
        is_norm1 = isinstance(atom, cp.norm1) or (isinstance(atom, Pnorm) and atom.p == 1)
        if is_norm1 and len((inside := self.reader.form(atom.args[0])).parts) == 1:
            node, matrix = inside.parts[0].node, inside.parts[0].explicit
            if is_euclidean(node) and not inside.offset.any() and matrix.min() >= 0:  # mixed_norm(X, 2, 1)
                return self.add(function, weights[owners(atom)] @ matrix, node)
        arguments = _arguments(self.reader, atom)
        if arguments is None:
            raise NoProx(f"{describe(atom)} has a nonlinear argument")
        if isinstance(atom, cp.maximum | cp.minimum) and len(arguments) == 2:
            u, v = arguments  # max(u, v) = (u + v + |u − v|) / 2
            self.linear[function] += weights @ (u.matrix + v.matrix) / 2
            self.constant[function] += weights @ (u.offset + v.offset) / 2
            difference = Affine(u.matrix - v.matrix, u.offset - v.offset)
            return self._add_kinks(function, np.abs(weights) / 2, difference, atom)
        if isinstance(atom, cp.abs):
            return self._add_kinks(function, weights, arguments[0], atom)
        if is_norm1:
            return self._add_kinks(function, weights[owners(atom)], arguments[0], atom)
        if is_euclidean(atom):
            return self._add_groups(function, weights, arguments[0], atom)
        raise NoProx(f"{describe(atom)} has no closed-form prox")

    def _add_kinks(self, function: int, weights: Array, argument: Affine, atom: cp.Expression) -> None:
        row, column, slope, centre = _shifts(argument, atom)
        self.constant[function] += np.delete(weights * np.abs(argument.offset), row).sum()
        self.kinks.append((np.full(len(row), function), column, centre, weights[row] * np.abs(slope)))

    def _add_groups(self, function: int, weights: Array, argument: Affine, atom: cp.Expression) -> None:
        row, column, slope, centre = _shifts(argument, atom)
        if np.delete(argument.offset, row).any():
            raise NoProx(f"{describe(atom)} holds a constant entry")
        owner = owners(atom)[row]
        order = np.lexsort((column, owner))
        for members in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1) if len(order) else ():
            size = np.abs(slope[members])
            if np.ptp(size) > 1e-14 * size[0]:
                raise NoProx(f"{describe(atom)} weighs its coordinates unequally")
            key = column[members].astype(int).tobytes(), centre[members].tobytes()
            group = self.groups.setdefault(
                key, (column[members], centre[members], np.zeros_like(self.constant))
            )
            group[2][function] += weights[owner[members[0]]] * size[0]


def penalties(
    reader: Reader, objectives: Sequence[Sequence[Term]], curved: Sequence[Form], lower: Array, upper: Array
) -> Penalties:
    """Each objective's g and each curved row, if every weighted sum of them has a closed-form prox."""
    size, count = reader.layout.size, len(objectives) + sum(len(form.offset) for form in curved)
    found = _Collector(reader, count)
    for function, terms in enumerate(objectives):
        for term in terms:
            found.add(function, *term)
    function = len(objectives)
    for form in curved:
        affine, stop = reader.affine_part(form), function + len(form.offset)
        found.linear[function:stop] += dense(affine.matrix)
        found.constant[function:stop] += affine.offset
        for part in form.atoms:
            for row, weights in enumerate(dense(part.explicit)):
                found.add(function + row, weights, part.node)
        function = stop
    centres, weights = _kink_table(found.kinks, count, size)
    groups = _groups(list(found.groups.values()), centres, weights, lower, upper) if found.groups else None
    return Penalties(found.linear, found.constant, centres, weights, groups, lower, upper)


def _kink_table(kinks: list[tuple[Array, ...]], count: int, size: int) -> tuple[Array, Array]:
    """Each coordinate's kinks in rising order, padded with weightless copies of the last."""
    if not kinks:
        return np.zeros((0, size)), np.zeros((0, count, size))
    function, column, centre, weight = map(np.concatenate, zip(*kinks, strict=True))
    order = np.lexsort((centre, column))
    function, column, centre, weight = function[order], column[order], centre[order], weight[order]
    distinct = np.cumsum(np.r_[0, (np.diff(column) != 0) | (np.diff(centre) != 0)])[: len(column)]
    rank = distinct - distinct[np.searchsorted(column, column)]
    depth = int(rank.max(initial=-1)) + 1
    if depth > MOST_KINKS:
        raise NoProx(f"one coordinate has {depth} kinks, more than {MOST_KINKS}")
    centres, weights = np.zeros((depth, size)), np.zeros((depth, count, size))
    for level in range(depth):
        centres[level:, column[rank == level]] = centre[rank == level]
    np.add.at(weights, (rank, function, column), weight)
    return centres, weights


def _groups(
    groups: list[tuple[Array, Array, Array]], centres: Array, weights: Array, lower: Array, upper: Array
) -> Groups:
    """Shrinking a group after the separable prox is exact when both bend only at the same centre."""
    columns, centre = (np.concatenate([group[i] for group in groups]) for i in (0, 1))
    if len(np.unique(columns)) < len(columns):
        raise NoProx("Euclidean norms overlap")
    bends = [np.where(np.isfinite(bound[columns]), bound[columns], centre) for bound in (lower, upper)]
    bends += [
        np.where(w.any(axis=0)[columns], c[columns], centre) for c, w in zip(centres, weights, strict=True)
    ]
    if any((bend != centre).any() for bend in bends):
        raise NoProx("a Euclidean norm shares coordinates with a bound or a kink away from its centre")
    sizes = np.array([len(group[0]) for group in groups])
    return Groups(columns, centre, sizes, np.stack([group[2] for group in groups], axis=1))
