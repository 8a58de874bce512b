"""Reading constraints and variable attributes into a ``Region``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

from mocvx.arrays import Array, Matrix, dense, row_norms, scale_rows, stack_rows
from mocvx.errors import ModelError
from mocvx.model.affine import Affine
from mocvx.model.calculus import Evaluator, Term
from mocvx.model.integer.pinning import pinned
from mocvx.model.reading.forms import Form, Part, Reader
from mocvx.model.reading.gauges import gauge_of_cone, gauge_of_form
from mocvx.model.reading.integers import boolean_entries, switched_off
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.linear_maps import flat, gather, positions
from mocvx.model.reading.piecewise import as_linear_rows
from mocvx.model.reading.rebuild import Rebuilder
from mocvx.model.reading.split import holds_user_function, require_finite, require_pieces, simplified
from mocvx.model.reading.squares import root_of_sum
from mocvx.model.reading.statement import Place, Statement, describe, named
from mocvx.model.reading.substitution import Substituting, holds_a_big_constant
from mocvx.model.region import Region
from mocvx.results.legend import Slot

CROSSED = 1e-14  # of their size: two bounds that pin a variable may cross by their own rounding
NEVER_TRUE = 1e-12  # a constraint on constants alone, such as sum(shares) == 1, may miss by rounding
PATTERN = "the values of the integers"


class Origin(NamedTuple):
    """Row r's multiplier, times ``factor[r]``, adds to entry ``entry[r]`` of the user's multipliers."""

    entry: Array
    factor: Array


class Nonconvex(NamedTuple):
    """form ≤ 0, or = 0."""

    form: Form
    equal: bool
    origin: Origin
    place: Place
    constraint: cp.Constraint


@dataclass
class ConstraintReader:
    rebuilder: Rebuilder
    slots: dict[int, tuple[Slot, ...]] = field(default_factory=dict)
    sources: list[tuple[int, Place]] = field(default_factory=list)  # each with its first entry
    curved: list[tuple[Form, Origin]] = field(default_factory=list)
    cones: list[tuple[cp.Constraint, Origin]] = field(default_factory=list)
    nonconvex: list[Nonconvex] = field(default_factory=list)
    _linear: list[tuple[Affine, bool, Origin]] = field(default_factory=list)
    _entries: int = 0

    def add(self, constraint: cp.Constraint, place: Place, only_if_convex: bool = False) -> None:
        if constraint.id in self.slots:
            return
        reader, where = self.rebuilder.reader, place[0]
        simple = isinstance(constraint, Equality | Zero | Inequality | NonPos | NonNeg)
        shapes = [constraint.shape] if simple else [arg.shape for arg in constraint.args]
        self.slots[constraint.id], origin = self._reserve(shapes, place)
        if not simple:
            self._add_cone(constraint, origin, where)
            return
        equal = isinstance(constraint, Equality | Zero)
        with np.errstate(invalid="ignore"):
            form = reader.form(constraint.expr)
            if reader.layout.fixed is not None and holds_a_big_constant(form):
                form = Substituting(reader.layout).form(constraint.expr)
        form = form.scaled(-1.0) if isinstance(constraint, NonNeg) else form
        require_finite(form, where, allow_infinite_offset=not equal)
        if not form.atoms:
            self._linear.append((reader.affine_part(form), equal, origin))
            return
        for part in form.atoms:
            if not all(np.isfinite(dense(c.value)).all() for c in part.node.constants()):
                raise ModelError(f"{describe(part.node)} in {where} holds an infinite value.")
        for spelling in () if equal else (form, self._with_norms_seen(form)):
            if all(map(self._is_convex, spelling.atoms)):
                self._add_convex(spelling, origin)
                return
        if not only_if_convex:
            self._add_nonconvex(form, equal, origin, place, constraint)

    def _is_convex(self, part: Part) -> bool:
        return not holds_user_function(part.node) and self.rebuilder.is_convex(part.explicit, part.node)

    def _with_norms_seen(self, form: Form) -> Form:
        if len(form.offset) > 1:
            return form
        terms = (simplified(self.rebuilder.reader, Term(dense(p.explicit)[0], p.node)) for p in form.parts)
        return Form(form.offset, tuple(Part(atom, weights[None]) for weights, atom in terms))

    def _add_nonconvex(
        self, form: Form, equal: bool, origin: Origin, place: Place, constraint: cp.Constraint
    ) -> None:
        for part in form.atoms:
            require_pieces(self.rebuilder.reader, part.node, place[0])
        if np.isposinf(form.offset).any():
            self._linear.append((self.rebuilder.reader.affine_part(Form(form.offset)), False, origin))
        elif len(rows := np.flatnonzero(form.offset > -np.inf)):
            kept = Origin(origin.entry[rows], origin.factor[rows])
            self.nonconvex.append(
                Nonconvex(form.mapped(gather(rows, len(form.offset))), equal, kept, place, constraint)
            )

    def add_attributes(self, variable: cp.Variable) -> None:
        """Read from ``attributes``, since ``domain`` omits symmetry and diagonality."""
        has, reader, size = variable.attributes, self.rebuilder.reader, variable.size
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        if variable.bounds is not None:
            values = (reader.constant(b) if isinstance(b, cp.Expression) else b for b in variable.bounds)
            lower, upper = (flat(value, variable.shape).copy() for value in values)
        if has["nonneg"] or has["pos"]:
            lower = np.maximum(lower, 0)
        if has["nonpos"] or has["neg"]:
            upper = np.minimum(upper, 0)
        is_boolean = boolean_entries(variable)
        lower[is_boolean] = np.maximum(lower[is_boolean], 0)
        upper[is_boolean] = np.minimum(upper[is_boolean], 1)
        if has["diag"] or variable.sparse_idx is not None:
            zero = np.ones(variable.shape, bool)
            zero[np.diag_indices(variable.shape[0]) if has["diag"] else tuple(variable.sparse_idx)] = False
            lower[zero.ravel(order="F")] = upper[zero.ravel(order="F")] = 0.0
        where, form = f"the attributes of {variable.name()!r}", reader.form(variable)
        for sign, bound in ((-1.0, lower), (1.0, upper)):
            if (sign * bound < np.inf).any():
                affine = reader.affine_part(Form(-bound, form.parts).scaled(sign))
                self._linear.append((affine, False, self._reserve([(size,)], (where, None))[1]))
        if has["symmetric"] or has["PSD"] or has["NSD"]:
            here = positions(variable.shape)
            here, mirror = here.ravel(), np.swapaxes(here, -1, -2).ravel()
            skew = form.mapped(gather(here[here < mirror], size) - gather(mirror[here < mirror], size))
            origin = self._reserve([skew.offset.shape], (where, None))[1]
            self._linear.append((reader.affine_part(skew), True, origin))
        if has["PSD"] or has["NSD"]:
            cone = variable >> 0 if has["PSD"] else variable << 0
            self.add(cone, (where, cone))

    def _reserve(self, shapes: list[tuple[int, ...]], source: Place) -> tuple[tuple[Slot, ...], Origin]:
        first, slots = self._entries, []
        self.sources.append((first, source))
        for shape in shapes:
            slots.append(Slot(self._entries, shape))
            self._entries = slots[-1].stop
        return tuple(slots), Origin(np.arange(first, self._entries), np.ones(self._entries - first))

    def _add_cone(self, constraint: cp.Constraint, origin: Origin, where: str) -> None:
        for arg in constraint.args:
            form = self.rebuilder.reader.form(arg)
            require_finite(form, where)
            if form.atoms:
                raise ModelError(
                    f"The cone in {where} is convex only for affine arguments, and holds "
                    f"{describe(form.atoms[0].node)}. Bound that term by a variable of its own."
                )
        self.cones.append((constraint, origin))

    def _add_convex(self, form: Form, origin: Origin) -> None:
        reader = self.rebuilder.reader
        if (expanded := as_linear_rows(reader, form)) is not None:
            affine, row = expanded
            self._linear.append((affine, False, Origin(origin.entry[row], origin.factor[row])))
            return
        if len(form.offset) == 1 and -np.inf < form.offset[0] < 0:
            # A cap on a sum of squares is a ball: cheap to project on, and well scaled as a cone.
            weight = max(dense(part.explicit).max() for part in form.parts)
            if weight > 0 and (norm := root_of_sum(reader, form.parts, weight)) is not None:
                radius = np.sqrt(-form.offset[0] / weight)
                form = Form(np.array([-radius]), reader.form(norm).parts)
                origin = Origin(origin.entry, origin.factor / (2 * weight * radius))
        if np.isposinf(form.offset).any():
            self._linear.append((reader.affine_part(Form(form.offset)), False, origin))
        else:
            self._add_curved(form, origin, np.flatnonzero(form.offset > -np.inf))

    def _add_curved(self, form: Form, origin: Origin, rows: Array) -> None:
        if len(rows):
            kept = form if len(rows) == len(form.offset) else form.mapped(gather(rows, len(form.offset)))
            self.curved.append((kept, Origin(origin.entry[rows], origin.factor[rows])))

    def pin(self, values: Array) -> None:
        """Hold the coordinates that are not NaN, and every other one that this leaves no room."""
        curved, self.curved = self.curved, []
        for form, origin in curved:
            is_off, zeros = switched_off(self.rebuilder.reader, form, values)
            self._linear.append((zeros, True, self._reserve([zeros.offset.shape], (PATTERN, None))[1]))
            self._add_curved(form, origin, np.flatnonzero(~is_off))
        rows, equal, entry = self.linear_rows()
        rows, values = pinned(rows, equal, values)
        fixed = np.flatnonzero(~np.isnan(values))
        held = Affine(sp.eye_array(len(values), format="csr")[fixed], -values[fixed])
        self._linear = [(held, True, self._reserve([fixed.shape], (PATTERN, None))[1])]
        for is_equation in (True, False):
            chosen = equal == is_equation
            self._linear.append(
                (rows.taken(chosen), is_equation, Origin(entry[chosen], np.ones(chosen.sum())))
            )

    def linear_rows(self) -> tuple[Affine, Array, Array]:
        """The linear rows, which of them are equations, and their entries among the user's multipliers."""
        size = self.rebuilder.reader.layout.size
        matrix = sp.csr_array(stack_rows([affine.matrix for affine, _, _ in self._linear], size))
        matrix.eliminate_zeros()
        offset = np.concatenate([[], *(affine.offset for affine, _, _ in self._linear)])
        equal = np.concatenate([[], *(np.full(len(a.offset), e) for a, e, _ in self._linear)]).astype(bool)
        entry = np.concatenate([[], *(origin.entry for _, _, origin in self._linear)]).astype(int)
        return Affine(matrix, offset), equal, entry

    def region(self) -> Region:
        reader = self.rebuilder.reader
        size = reader.layout.size
        linear, equal, entry = self.linear_rows()
        matrix, offset = linear.matrix, linear.offset
        counts = np.where(np.isfinite(offset), np.diff(matrix.indptr), 0)
        broken = entry[(counts == 0) & (np.where(equal, np.abs(offset), offset) > NEVER_TRUE)]

        single = np.flatnonzero(counts == 1)
        column, slope = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
        bounds, origins = [], []
        for sign in (-1.0, 1.0):
            on_side = equal[single] | (sign * slope > 0)
            rows, at, factor = single[on_side], column[on_side], sign / slope[on_side]
            level = -sign * offset[rows] / slope[on_side]
            tightest = np.argsort(level, kind="stable")[::-1]  # assigned last; the first written wins a tie
            bound, origin = np.full(size, np.inf), Origin(np.full(size, -1), np.zeros(size))
            bound[at[tightest]] = level[tightest]
            origin.entry[at[tightest]], origin.factor[at[tightest]] = entry[rows[tightest]], factor[tightest]
            bounds.append(sign * bound + 0.0)
            origins.append(origin)
        lower, upper = bounds
        sizes = np.abs(np.where(np.isfinite(upper), upper, 0)) + np.abs(reader.layout.coordinates.origin)
        crossed = np.flatnonzero(lower > upper + CROSSED * sizes)[:1]
        broken = np.concatenate([broken, *(origin.entry[crossed] for origin in origins)])

        wide = counts > 1
        rows = (
            matrix[wide]
            if wide.sum() * size > max(20_000, 4 * counts[wide].sum())
            else matrix[wide].toarray()
        )
        lengths = row_norms(rows)
        origins += [Origin(entry[wide], 1 / lengths), *(origin for _, origin in self.curved + self.cones)]
        gauges = [gauge_of_form(reader, form) for form, _ in self.curved]
        gauges += [gauge for cone, _ in self.cones if (gauge := gauge_of_cone(reader, cone)) is not None]
        origins += [each.origin for each in self.nonconvex]
        sides = [each.form for each in self.nonconvex] + [
            each.form.scaled(-1.0) for each in self.nonconvex if each.equal
        ]
        return Region(
            lower=np.minimum(lower, upper),
            upper=upper,
            rows=Affine(scale_rows(1 / lengths, rows), offset[wide] / lengths),
            equal=equal[wide],
            gauges=tuple(gauges),
            ungauged=len(gauges) < len(self.curved) + len(self.cones),
            curved_size=sum(len(origin.entry) for _, origin in self.curved),
            cone_size=sum(len(origin.entry) for _, origin in self.cones),
            nonconvex=Evaluator(reader, Form.stacked(sides)) if sides else None,
            nonconvex_equal=np.array([each.equal for each in self.nonconvex for _ in each.form.offset], bool),
            to_user=self._to_user(origins),
            contradiction=np.bincount(broken, minlength=self._entries) if len(broken) else None,
        )

    def _to_user(self, origins: list[Origin]) -> Matrix:
        entry, factor = map(np.concatenate, zip(*origins, strict=True))
        return gather(entry, self._entries, factor)

    def blame(self, user_multipliers: Array) -> list[str]:
        """The constraints that carry a proof of infeasibility."""
        return self.names(np.flatnonzero(np.abs(user_multipliers) > 0))

    def names(self, entries: Array) -> list[str]:
        """The constraints that these entries of the user's multipliers belong to."""
        found = np.unique(np.searchsorted([first for first, _ in self.sources], entries, "right") - 1)
        return list(dict.fromkeys(named(self.sources[i][1]) for i in found))


def users_box(statement: Statement) -> tuple[Array, Array]:
    """The bounds that the user wrote, as attributes or as constraints, without those of any term's domain."""
    constraints = ConstraintReader(Rebuilder(Reader(Layout(statement.variables))))
    for constraint, place in zip(statement.constraints, statement.places, strict=True):
        if all(argument.is_affine() for argument in constraint.args):
            constraints.add(constraint, place)
    for variable in statement.variables:
        constraints.add_attributes(variable)
    region = constraints.region()
    return region.lower, region.upper
