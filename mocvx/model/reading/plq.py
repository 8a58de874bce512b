"""Reading a convex model into its piecewise linear-quadratic form.

The common atoms become rows directly. Any other piecewise-linear expression is bounded by auxiliary
variables, with rows from CVXPY's own canonical form.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, row_norms, scale_rows, widened
from mocvx.model.affine import Affine
from mocvx.model.block import Block, row_kinds
from mocvx.model.calculus import Term
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.conjugates import Function, Power
from mocvx.model.fitting import shortest_fit
from mocvx.model.plq import CONSTRAINT, PLQ, SmoothRows
from mocvx.model.reading import cones
from mocvx.model.reading.constraints import ConstraintReader
from mocvx.model.reading.forms import Form, Part, Reader
from mocvx.model.reading.linear_maps import gather
from mocvx.model.reading.piecewise import affine_arguments, as_linear_rows, inside_hinge
from mocvx.model.reading.rebuild import Rebuilder
from mocvx.model.reading.smooth_rows import SmoothTerm, smooth_terms
from mocvx.model.reading.squares import is_euclidean, is_power, owners
from mocvx.model.reading.statement import describe
from mocvx.model.region import Region


class NotPiecewise(Exception):
    """Why a model has no such form."""


class _Rows(NamedTuple):
    matrix: Matrix
    offset: Array
    low: Array
    high: Array
    softness: Array
    owner: Array


def read_plq(
    objectives: Sequence[Sequence[Term]], constraints: ConstraintReader, region: Region, anchor: Array
) -> PLQ:
    """From each objective's terms besides its quadratic. The auxiliaries are about 0 at the anchor."""
    if constraints.cones:
        raise NotPiecewise(f"there is a {type(constraints.cones[0][0]).__name__} cone constraint")
    curved = [form for form, _ in constraints.curved]
    for form in curved:
        _require_piecewise_linear(form)
    smooth = [
        (owner, term)
        for owner, terms in enumerate(objectives)
        for weights, atom in terms
        if not is_piecewise(atom)
        for term in _as_smooth(constraints.rebuilder.reader, weights, atom)
    ]
    builder = _Builder(constraints.rebuilder, len(objectives))
    to_multipliers = builder.add_constraints(region, curved)
    for owner, terms in enumerate(objectives):
        for weights, atom in terms:
            if is_piecewise(atom):
                builder.add_term(owner, weights, atom)
    for owner, term in smooth:
        builder.add_smooth(owner, term)
    return builder.finished(to_multipliers, anchor)


def is_piecewise(atom: cp.Expression) -> bool:
    """Whether the atom itself is piecewise linear or piecewise quadratic."""
    return atom.is_pwl() or _is_loss(atom)


def why_not_piecewise(atom: cp.Expression) -> str:
    return f"{describe(atom)} is not piecewise linear or piecewise quadratic"


def _as_smooth(reader: Reader, weights: Array, atom: cp.Expression) -> list[SmoothTerm]:
    terms = smooth_terms(reader, weights, atom)
    if terms is None:
        raise NotPiecewise(why_not_piecewise(atom))
    return terms


def _is_loss(atom: cp.Expression) -> bool:
    """Whether the atom sums squares, or Huber's losses, of its first argument's entries."""
    is_sum = is_atom(atom, "quad_over_lin") and atom.args[1].is_constant()
    return is_sum or is_power(atom, 2) or is_atom(atom, "huber")


def _require_piecewise_linear(form: Form) -> None:
    for part in form.atoms:
        if not part.node.is_pwl():
            raise NotPiecewise(f"{describe(part.node)} is not piecewise linear")


class _Builder:
    def __init__(self, rebuilder: Rebuilder, count: int) -> None:
        self.rebuilder = rebuilder
        self.reader = rebuilder.reader
        self.count = count
        self.width = self.reader.layout.size
        self.rows: list[_Rows] = []
        self.tilts: list[tuple[int, Array, float]] = []  # an owner, a slope in z, and a constant
        self.smooth: dict[tuple[Function, int], list[tuple[Array, Array]]] = {}  # rows and their strengths

    def add_constraints(self, region: Region, curved: Sequence[Form]) -> Matrix:
        """These must be the first rows. Returns the map from their y to the region's multipliers."""
        size = len(region.lower)
        fixed = region.lower == region.upper
        capped = np.flatnonzero(np.isfinite(region.upper))
        floored = np.flatnonzero(np.isfinite(region.lower) & ~fixed)
        columns = np.concatenate([capped, floored])
        signs = np.repeat([1.0, -1.0], [len(capped), len(floored)])
        levels = np.concatenate([region.upper[capped], region.lower[floored]])
        self._require(CONSTRAINT, Affine(gather(columns, size, signs), -signs * levels), fixed[columns])
        self._require(CONSTRAINT, region.rows, region.equal)
        places = np.concatenate([columns, size + np.arange(len(region.equal))])
        linear = gather(places, size + len(region.equal), np.concatenate([signs, np.ones(len(region.equal))]))
        if not curved:
            return linear
        block = cones.constraint_block(self.rebuilder, curved, [])
        self._require(CONSTRAINT, self._block_rows(block), row_kinds(block.cones) == "zero")
        return sp.block_diag([linear, block.to_multipliers], format="csr")

    def add_term(self, owner: int, weights: Array, atom: cp.Expression) -> None:
        """Add ``weights @ vec(atom)`` to an objective."""
        if _is_loss(atom):
            self._add_loss(owner, weights, atom)
            return
        arguments = affine_arguments(self.reader, atom)
        if arguments is not None and is_atom(atom, "abs", "norm1"):
            sizes = weights if is_atom(atom, "abs") else weights[owners(atom)]
            self._add(owner, arguments[0], -sizes, sizes)
        elif arguments is not None and is_atom(atom, "maximum", "minimum") and len(arguments) == 2:
            u, v = arguments  # max(u, v) = v + pos(u − v), and a minimum has negative weights
            self._tilt(owner, weights, v)
            self._add(owner, _difference(u, v), np.minimum(weights, 0), np.maximum(weights, 0))
        elif arguments is not None and is_atom(atom, "sum_largest") and atom.size == 1:
            self._add_largest(owner, weights[0], atom.k, arguments[0])
        elif is_atom(atom, "max", "min", "norm_inf", "maximum", "minimum"):
            signed = Form(np.zeros(atom.size), (Part(atom, _diagonal(np.sign(weights))),))
            self._tilt(owner, np.abs(weights), self._above(owner, signed))
        else:
            whole = Form(np.zeros(1), (Part(atom, weights[None]),))
            self._tilt(owner, np.ones(1), self._above(owner, whole))

    def _add_largest(self, owner: int, weight: float, k: float, entries: Affine) -> None:
        """The sum of the k largest entries is the least of k·t + Σ pos(entry − t)."""
        excess, threshold = self._less_auxiliaries(entries, gather(np.zeros(len(entries.offset), int), 1))
        self._tilt(owner, np.array([weight * k]), threshold)
        self._add(owner, excess, 0.0, weight)

    def _add_loss(self, owner: int, weights: Array, atom: cp.Expression) -> None:
        """w·u² is the largest y·u − y²/4w. Huber's loss holds y within ±2wM, and a hinge holds it above 0."""
        inside = atom.args[0]
        if is_atom(atom, "quad_over_lin"):
            weights = weights[owners(atom)] / self.reader.constant(atom.args[1]).item()
        elif is_power(atom, 2) and is_euclidean(inside):
            weights, inside = weights[owners(inside)], inside.args[0]
        high = 2 * weights * float(atom.M.value) if is_atom(atom, "huber") else np.inf
        softness = np.divide(0.5, weights, out=np.zeros(len(weights)), where=weights > 0)
        high = np.where(weights > 0, high, 0.0)
        affine = self.reader.affine(inside)
        if affine is not None:
            self._add(owner, affine, -high, high, softness)
            return
        form = self.reader.form(inside).scaled(1.0 if inside.is_nonneg() else -1.0)
        _require_piecewise_linear(form)
        hinged = inside_hinge(self.reader, form)
        self._add(owner, self._above(owner, form) if hinged is None else hinged, 0.0, high, softness)

    def add_smooth(self, owner: int, term: SmoothTerm) -> None:
        function, argument, strengths = term.function, term.argument, term.strengths
        self.tilts.append((owner, np.zeros(0), term.constant))
        if np.any(term.tilts):
            self._tilt(owner, np.asarray(term.tilts), argument)
        if isinstance(function, Power) and function.p <= 0:  # its domain holds even where it has no weight
            self._require(CONSTRAINT, argument, np.zeros(len(strengths), bool))
        first = sum(len(rows.offset) for rows in self.rows)
        self.smooth.setdefault((function, owner), []).append((first + np.arange(len(strengths)), strengths))
        low, high = (np.where(strengths > 0, strengths * end, 0.0) for end in function.slopes)
        self._add(owner, argument, low, high)

    def _above(self, owner: int, form: Form) -> Affine:
        """New auxiliaries, each at least an entry of the convex form."""
        size = len(form.offset)
        expanded = as_linear_rows(self.reader, form)
        if expanded is not None:
            rows, coupling, equal = expanded[0], gather(expanded[1], size), np.zeros(len(expanded[1]), bool)
        else:
            block = cones.constraint_block(self.rebuilder, [form], [])
            rows, coupling = self._block_rows(block), block.to_multipliers
            equal = row_kinds(block.cones) == "zero"
        excess, auxiliaries = self._less_auxiliaries(rows, coupling)
        self._require(owner, excess, equal)
        return auxiliaries

    def _less_auxiliaries(self, rows: Affine, coupling: Matrix) -> tuple[Affine, Affine]:
        """rows − coupling @ t, and t, for new auxiliaries t, which are kept in the unit of x."""
        first, count = self.width, coupling.shape[1]
        self.width += count
        sizes, pulls = row_norms(rows.matrix), row_norms(coupling)
        coupled = (sizes > 0) & (pulls > 0)
        unit = float(np.median(sizes[coupled] / pulls[coupled])) if coupled.any() else 1.0
        matrix = sp.hstack([widened(rows.matrix, first), -unit * coupling], format="csr")
        chosen = gather(first + np.arange(count), self.width, np.full(count, unit))
        return Affine(matrix, rows.offset), Affine(chosen, np.zeros(count))

    def _block_rows(self, block: Block) -> Affine:
        """With new columns for its auxiliaries."""
        matrix = sp.hstack([widened(block.on_x, self.width), block.on_u], format="csr")
        self.width = matrix.shape[1]
        return Affine(matrix, -block.b)

    def _require(self, owner: int, rows: Affine, equal: Array) -> None:
        self._add(owner, rows, np.where(equal, -np.inf, 0.0), np.inf)

    def _add(
        self, owner: int, rows: Affine, low: Array | float, high: Array | float, softness: Array | float = 0.0
    ) -> None:
        fields = (np.full(len(rows.offset), field) for field in (low, high, softness, owner))
        self.rows.append(_Rows(rows.matrix, rows.offset, *fields))

    def _tilt(self, owner: int, weights: Array, rows: Affine) -> None:
        self.tilts.append((owner, weights @ rows.matrix, float(weights @ rows.offset)))

    def finished(self, to_multipliers: Matrix, anchor: Array) -> PLQ:
        linear, constant = np.zeros((self.count, self.width)), np.zeros(self.count)
        for i, slope, level in self.tilts:
            linear[i, : len(slope)] += slope
            constant[i] += level
        matrices, *fields = zip(*self.rows, strict=True)
        matrix = sp.vstack([widened(matrix, self.width) for matrix in matrices], format="csr")
        matrix.eliminate_zeros()
        offset, low, high, softness, owner = map(np.concatenate, fields)

        if self.width > len(anchor):
            auxiliaries = matrix[:, len(anchor) :]
            at_anchor = Affine(auxiliaries, offset + matrix[:, : len(anchor)] @ anchor)
            centre = shortest_fit([at_anchor], np.zeros(self.width - len(anchor)))
            offset += auxiliaries @ centre
            constant += linear[:, len(anchor) :] @ centre

        # A row without a variable, or without weight, is a constant.
        lengths = row_norms(matrix)
        kept = (lengths > 0) & (low < high)
        idle = ~kept & (owner != CONSTRAINT)
        smooth = []
        for (function, i), parts in self.smooth.items():
            rows, strengths = map(np.concatenate, zip(*parts, strict=True))
            fixed, moving = idle[rows] & (strengths > 0), kept[rows]
            constant[i] += strengths[fixed] @ function.value(offset[rows[fixed]])
            idle[rows] = False
            places = np.cumsum(kept)[rows[moving]] - 1
            smooth.append(SmoothRows(function, i, places, strengths[moving], lengths[rows[moving]]))
        np.add.at(constant, owner[idle], _values(offset[idle], low[idle], high[idle], softness[idle]))
        to_multipliers.resize(len(kept), to_multipliers.shape[1])
        if not kept.all():
            matrix, to_multipliers = matrix[kept], to_multipliers[kept]
        lengths = lengths[kept]
        return PLQ(
            rows=Affine(scale_rows(1 / lengths, matrix), offset[kept] / lengths),
            low=low[kept] * lengths,
            high=high[kept] * lengths,
            softness=softness[kept] / lengths**2,
            owner=owner[kept],
            linear=linear,
            constant=constant,
            to_multipliers=scale_rows(1 / lengths, to_multipliers),
            smooth=tuple(smooth),
        )


def _values(r: Array, low: Array, high: Array, softness: Array) -> Array:
    """φ(r), for rows that are not broken."""
    y = np.clip(np.divide(r, softness, out=np.copysign(np.inf, r), where=softness > 0), low, high)
    y = np.where(np.isfinite(y), y, 0.0)
    return y * r - softness * y**2 / 2


def _difference(u: Affine, v: Affine) -> Affine:
    return Affine(u.matrix - v.matrix, u.offset - v.offset)


def _diagonal(entries: Array) -> Matrix:
    return gather(np.arange(len(entries)), len(entries), entries)
