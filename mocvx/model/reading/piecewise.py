"""Recognizing terms with a closed-form prox, and constraints that are linear rows in disguise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.pnorm import Pnorm

from mocvx.arrays import Array, Matrix, dense, row_norms, scale_rows, stack_rows
from mocvx.model.affine import Affine
from mocvx.model.calculus import Term
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.prox import Groups, Penalties
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.squares import is_euclidean, owners
from mocvx.model.reading.statement import describe

MOST_KINKS = 8  # on one coordinate; the prox makes a pass over the batch for each
EQUAL = 1e-14  # a group's weights may differ by this share, or rounding alone would cost it its prox


class NoProx(Exception):
    """Why the terms have no closed-form prox."""


def affine_arguments(reader: Reader, atom: cp.Expression) -> list[Affine] | None:
    """The atom's arguments, or None if one of them is not affine."""
    if is_atom(atom, "maximum", "minimum", "kl_div", "rel_entr"):
        forms = [reader.broadcast(arg, atom.shape) for arg in atom.args]
    else:
        forms = [reader.form(arg) for arg in atom.args]
    if any(form.atoms for form in forms):
        return None
    return [reader.affine_part(form) for form in forms]


def inside_hinge(reader: Reader, form: Form) -> Affine | None:
    """u, if each entry of the form is max(u, 0)."""
    expanded = as_linear_rows(reader, form)
    size = len(form.offset)
    if expanded is None or not np.array_equal(expanded[1], np.tile(np.arange(size), 2)):
        return None
    pieces = expanded[0]
    halves = [pieces.taken(slice(0, size)), pieces.taken(slice(size, None))]
    for one, other in (halves, halves[::-1]):
        if not other.offset.any() and not row_norms(other.matrix).any():
            return one
    return None


def as_linear_rows(reader: Reader, form: Form) -> tuple[Affine, Array] | None:
    """For ``form <= 0`` with one maximum of affine maps in each row: linear rows, and whence each comes."""
    part, *others = form.atoms
    atom = part.node
    weights = sp.csr_array(part.explicit)
    is_maximum = isinstance(atom, cp.abs | cp.maximum | cp.minimum | cp.max | cp.min | cp.norm_inf)
    one_in_each_row = (np.diff(weights.indptr) == 1).all()
    if others or not is_maximum or not one_in_each_row:
        return None
    pieces = _pieces(reader, atom)
    if pieces is None:
        return None

    # Every piece gives one row for each pair of a constraint row and an argument entry that feeds it.
    pairs = sp.coo_array(weights @ _members(atom))
    rest = reader.affine_part(form)
    matrices = [rest.matrix[pairs.row] + scale_rows(pairs.data, p.matrix[pairs.col]) for p in pieces]
    offsets = [rest.offset[pairs.row] + pairs.data * p.offset[pairs.col] for p in pieces]
    rows = Affine(stack_rows(matrices, reader.layout.size), np.concatenate(offsets))
    return rows, np.tile(pairs.row, len(pieces))


def _pieces(reader: Reader, atom: cp.Expression) -> list[Affine] | None:
    """The affine maps among which a maximum or a minimum chooses."""
    is_max_of_abs = isinstance(atom, cp.max) and isinstance(atom.args[0], cp.abs)
    pieces = affine_arguments(reader, atom.args[0] if is_max_of_abs else atom)
    if pieces is not None and (is_max_of_abs or isinstance(atom, cp.abs | cp.norm_inf)):
        pieces.append(Affine(-pieces[0].matrix, -pieces[0].offset))
    return pieces


def _members(atom: cp.Expression) -> Matrix:
    """Entry (i, j) is 1 if entry j of the argument feeds entry i of the atom."""
    reduces = isinstance(atom, cp.max | cp.min | cp.norm_inf)
    owner = owners(atom) if reduces else np.arange(atom.size)
    size = len(owner)
    return sp.csr_array((np.ones(size), (owner, np.arange(size))), shape=(atom.size, size))


class _Kinks(NamedTuple):
    """Kink k adds weight[k] * |x[column[k]] - centre[k]| to function[k]."""

    function: Array
    column: Array
    centre: Array
    weight: Array


class _Group(NamedTuple):
    """Adds weights[j] * ‖x[columns] - centre‖ to each function j."""

    columns: Array
    centre: Array
    weights: Array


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
    centre = -affine.offset[entries.row] / entries.data + 0.0  # no −0, since centres are compared as bytes
    return _Shifts(row=entries.row, column=entries.col, slope=entries.data, centre=centre)


class _Collector:
    """Sorts the terms of ``count`` functions into linear parts, kinks and groups, or raises NoProx."""

    def __init__(self, reader: Reader, count: int) -> None:
        self.reader = reader
        self.linear = np.zeros((count, reader.layout.size))
        self.constant = np.zeros(count)
        self.kinks: list[_Kinks] = []
        self.groups: dict[tuple[bytes, bytes], _Group] = {}  # by columns and centre
        # By the atom's identity, since each row of a constraint comes with the same atom.
        self._arguments: dict[int, list[Affine] | None] = {}
        self._shifts: dict[int, _Shifts] = {}

    def add(self, function: int, weights: Array, atom: cp.Expression) -> None:
        """Add ``weights @ vec(atom)`` to a function."""
        is_norm1 = isinstance(atom, cp.norm1) or (isinstance(atom, Pnorm) and atom.p == 1)
        if is_norm1:
            inside = self.reader.form(atom.args[0])
            if _is_weighted_norms(inside):  # as in mixed_norm(X, 2, 1)
                (norms,) = inside.parts
                self.add(function, weights[owners(atom)] @ norms.explicit, norms.node)
                return
        if id(atom) not in self._arguments:
            self._arguments[id(atom)] = affine_arguments(self.reader, atom)
        arguments = self._arguments[id(atom)]
        if arguments is None:
            raise NoProx(f"{describe(atom)} has a nonlinear argument")
        if isinstance(atom, cp.maximum | cp.minimum) and len(arguments) == 2:
            self._add_hinges(function, weights, arguments, atom)
        elif isinstance(atom, cp.abs):
            self._add_kinks(function, weights, arguments[0], atom)
        elif is_norm1:
            self._add_kinks(function, weights[owners(atom)], arguments[0], atom)
        elif is_euclidean(atom):
            self._add_groups(function, weights, arguments[0], atom)
        else:
            raise NoProx(f"{describe(atom)} has no closed-form prox")

    def add_rows(self, first: int, form: Form) -> None:
        """Add each row of the form to a function of its own, from ``first`` on."""
        affine = self.reader.affine_part(form)
        functions = slice(first, first + len(form.offset))
        self.linear[functions] += dense(affine.matrix)
        self.constant[functions] += affine.offset
        for part in form.atoms:
            for function, weights in enumerate(dense(part.explicit), start=first):
                self.add(function, weights, part.node)

    def _add_hinges(
        self, function: int, weights: Array, arguments: list[Affine], atom: cp.Expression
    ) -> None:
        """max(u, v) = (u + v + |u − v|) / 2. A minimum has negative weights, and gives the same kinks."""
        u, v = arguments
        self.linear[function] += weights @ (u.matrix + v.matrix) / 2
        self.constant[function] += weights @ (u.offset + v.offset) / 2
        difference = Affine(u.matrix - v.matrix, u.offset - v.offset)
        self._add_kinks(function, np.abs(weights) / 2, difference, atom)

    def _add_kinks(self, function: int, weights: Array, argument: Affine, atom: cp.Expression) -> None:
        row, column, slope, centre = _shifts(argument, atom)
        self.constant[function] += np.delete(weights * np.abs(argument.offset), row).sum()
        functions = np.full(len(row), function)
        self.kinks.append(_Kinks(functions, column, centre, weight=weights[row] * np.abs(slope)))

    def _add_groups(self, function: int, weights: Array, argument: Affine, atom: cp.Expression) -> None:
        if id(atom) not in self._shifts:
            self._shifts[id(atom)] = _shifts(argument, atom)
        row, column, slope, centre = self._shifts[id(atom)]
        if np.delete(argument.offset, row).any():
            raise NoProx(f"{describe(atom)} holds a constant entry")
        owner = owners(atom)[row]
        column, slope, centre, owner = (part[weights[owner] != 0] for part in (column, slope, centre, owner))
        if not len(owner):
            return
        order = np.lexsort((column, owner))
        boundaries = np.flatnonzero(np.diff(owner[order])) + 1
        for members in np.split(order, boundaries):
            size = np.abs(slope[members])
            if np.ptp(size) > EQUAL * size[0]:
                raise NoProx(f"{describe(atom)} weighs its coordinates unequally")
            group = self._group(column[members], centre[members])
            group.weights[function] += weights[owner[members[0]]] * size[0]

    def _group(self, columns: Array, centre: Array) -> _Group:
        """The one group that every function with this norm shares."""
        key = (columns.astype(int).tobytes(), centre.tobytes())
        if key not in self.groups:
            self.groups[key] = _Group(columns, centre, weights=np.zeros_like(self.constant))
        return self.groups[key]


def _is_weighted_norms(form: Form) -> bool:
    """Whether each entry is a nonnegative mix of one atom's Euclidean norms, and so its own magnitude."""
    if len(form.parts) != 1:
        return False
    (part,) = form.parts
    return is_euclidean(part.node) and not form.offset.any() and part.explicit.min() >= 0


def penalties(
    reader: Reader, objectives: Sequence[Sequence[Term]], curved: Sequence[Form], lower: Array, upper: Array
) -> Penalties:
    """Each objective's g and each curved row, if every weighted sum of them has a closed-form prox."""
    count = len(objectives) + sum(len(form.offset) for form in curved)
    found = _Collector(reader, count)
    for function, terms in enumerate(objectives):
        for term_weights, atom in terms:
            found.add(function, term_weights, atom)
    first = len(objectives)
    for form in curved:
        found.add_rows(first, form)
        first += len(form.offset)

    centres, weights = _kink_table(found.kinks, count, reader.layout.size)
    groups = None
    if found.groups:
        groups = _joined(list(found.groups.values()))
        _check_groups(groups, centres, weights, lower, upper)
    return Penalties(found.linear, found.constant, centres, weights, groups, lower, upper)


def _kink_table(kinks: list[_Kinks], count: int, size: int) -> tuple[Array, Array]:
    """Each coordinate's kinks in rising order, padded with weightless copies of the last."""
    if not kinks:
        return np.zeros((0, size)), np.zeros((0, count, size))
    function, column, centre, weight = _sorted(kinks)
    is_new = (np.diff(column) != 0) | (np.diff(centre) != 0)
    distinct = np.cumsum(np.r_[0, is_new])[: len(column)]
    rank = distinct - distinct[np.searchsorted(column, column)]  # among its own coordinate's kinks
    depth = int(rank.max(initial=-1)) + 1
    if depth > MOST_KINKS:
        raise NoProx(f"one coordinate has {depth} kinks, more than {MOST_KINKS}")
    centres = np.zeros((depth, size))
    for level in range(depth):
        centres[level:, column[rank == level]] = centre[rank == level]
    weights = np.zeros((depth, count, size))
    np.add.at(weights, (rank, function, column), weight)
    return centres, weights


def _sorted(kinks: list[_Kinks]) -> _Kinks:
    """All of them as one, by column and then by centre."""
    joined = _Kinks._make(np.concatenate(field) for field in zip(*kinks, strict=True))
    order = np.lexsort((joined.centre, joined.column))
    return _Kinks._make(field[order] for field in joined)


def _joined(groups: list[_Group]) -> Groups:
    return Groups(
        columns=np.concatenate([group.columns for group in groups]),
        centre=np.concatenate([group.centre for group in groups]),
        sizes=np.array([len(group.columns) for group in groups]),
        weights=np.stack([group.weights for group in groups], axis=1),
    )


def _check_groups(groups: Groups, centres: Array, weights: Array, lower: Array, upper: Array) -> None:
    """Shrinking a group after the separable prox is exact when both bend only at the same centre."""
    columns = groups.columns
    if len(np.unique(columns)) < len(columns):
        raise NoProx("Euclidean norms overlap")
    bounds = np.stack([lower[columns], upper[columns]])
    stray_bounds = np.isfinite(bounds) & (bounds != groups.centre)
    stray_kinks = weights[:, :, columns].any(axis=1) & (centres[:, columns] != groups.centre)
    if stray_bounds.any() or stray_kinks.any():
        raise NoProx("a Euclidean norm shares coordinates with a bound or a kink away from its centre")
