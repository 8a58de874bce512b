"""The CVXPY side of a compiled model. It stays in the process that made it."""

from __future__ import annotations

from dataclasses import replace

from cvxpy import Expression
from cvxpy.atoms.quad_form import QuadForm

from mocvx.arrays import Array
from mocvx.model.affine import Affine
from mocvx.model.block import Block
from mocvx.model.calculus import Smoothness, domain, smoothness
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.geometry import Geometry
from mocvx.model.landmarks import Landmarks
from mocvx.model.plq import PLQ
from mocvx.model.prox import Penalties
from mocvx.model.reading import cones
from mocvx.model.reading.arguments import around_constraints, landmarks_of
from mocvx.model.reading.constraints import ConstraintReader
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.piecewise import NoProx, penalties
from mocvx.model.reading.plq import NotPiecewise, is_piecewise, read_plq, why_not_piecewise
from mocvx.model.reading.rebuild import Rebuilder
from mocvx.model.reading.spectral import read_spectral
from mocvx.model.reading.split import split
from mocvx.model.reading.squares import is_euclidean
from mocvx.model.reading.statement import Statement, room_to_recurse
from mocvx.model.region import Region
from mocvx.model.spectral import Spectral
from mocvx.results.legend import Legend

MOST_CURVED_ROWS = 200  # each is a dense row of the dual


class Source:
    def __init__(self, statement: Statement, reader: Reader) -> None:
        self.statement = statement
        self.layout = reader.layout
        self.reader = reader
        self.rebuilder = Rebuilder(self.reader)
        self.splits = [split(goal, self.rebuilder) for goal in statement.goals]
        self.barriers: list[Affine] = []  # must be strictly positive for the objectives to be finite
        self.constraints = ConstraintReader(self.rebuilder)
        for constraint, place in zip(statement.constraints, statement.places, strict=True):
            self.constraints.add(constraint, place)
        for variable in statement.variables:
            self.constraints.add_attributes(variable)
        for goal, parts in zip(statement.goals, self.splits, strict=True):
            for constraint in parts.constraints:
                self.constraints.add(constraint, (f"the indicator in {goal.where}", constraint))
            for term in parts.smooth + parts.convex:
                # The conic form of a nonsmooth term carries its domain.
                if smoothness(self.reader, term.atom)[0] is not Smoothness.NONSMOOTH:
                    self._add_domain(term.atom, f"the domain of {goal.where}")
            for term in parts.kinked:
                self._add_domain(term.atom, f"the domain of {goal.where}")
        for each in self.constraints.nonconvex:
            for part in each.form.atoms:
                self._add_domain(part.node, f"the domain of {each.place[0]}")
        if self.layout.fixed is not None:
            self.constraints.pin(self.layout.coordinates.from_user(self.layout.fixed))

    def _add_domain(self, atom: Expression, where: str) -> None:
        """Closed domains become constraints. Open ones are barriers, which the line search respects."""
        edges = [(*edge, self.reader.affine(edge.argument)) for edge in domain(self.reader, atom)]
        # A barrier on a nonlinear argument, as in log(sqrt(x)), may stand on any edge inside it.
        hidden = any(is_open and affine is None for _, is_open, affine in edges)
        for argument, is_open, affine in edges:
            if affine is not None and (is_open or hidden):
                self.barriers.append(affine)
            if not is_open:  # a nonconvex domain is left to the line search too
                row = argument >= 0
                self.constraints.add(row, (where, row), only_if_convex=True)

    def linear_rows_with(self, fixed: Array) -> Affine:
        """The linear rows of the user's constraints, in their usual order, read with these entries fixed."""
        reader = self.reader.in_layout(Layout(self.layout.variables, fixed=fixed))
        constraints = ConstraintReader(Rebuilder(reader))
        with room_to_recurse():
            for constraint, place in zip(self.statement.constraints, self.statement.places, strict=True):
                constraints.add(constraint, place)
        return constraints.linear_rows()[0]

    def penalties(self, region: Region) -> Penalties | str:
        """The closed-form prox, or the reason that there is none."""
        if self.constraints.cones:
            return f"there is a {type(self.constraints.cones[0][0]).__name__} cone constraint"
        if region.curved_size > MOST_CURVED_ROWS:
            return f"there are {region.curved_size} nonlinear constraint rows"
        curved = [form for form, _ in self.constraints.curved]
        try:
            return penalties(self.reader, [s.convex for s in self.splits], curved, region.lower, region.upper)
        except NoProx as reason:
            return str(reason)

    def nonnegative_objectives(self) -> list[bool]:
        """Which, as minimized, have that sign by CVXPY's rules. Asking a quad_form's may raise."""
        signs = []
        for goal in self.statement.goals:
            expression = goal.expression
            is_sure = not any(issubclass(atom, QuadForm) for atom in expression.atoms())
            signs.append(is_sure and (expression.is_nonpos() if goal.maximize else expression.is_nonneg()))
        return signs

    @property
    def is_polyhedral(self) -> bool:
        """Whether every g and every constraint is piecewise linear."""
        with room_to_recurse():
            return not self.constraints.cones and all(atom.is_pwl() for atom in self._nonsmooth_atoms)

    @property
    def g_may_have_a_domain(self) -> bool:
        with room_to_recurse():
            return not all(term.atom.is_pwl() for parts in self.splits for term in parts.convex)

    @property
    def is_plainly_curved(self) -> bool:
        """Whether some g or constraint is sure to need a cone. A norm of one entry, for one, needs none."""
        return any(
            is_atom(atom, "entr", "exp", "log")
            or (is_atom(atom, "power") and atom.p.value not in (0, 1))
            or (is_euclidean(atom) and atom.args[0].size > atom.size)
            for atom in self._nonsmooth_atoms
        )

    @property
    def _nonsmooth_atoms(self) -> list[Expression]:
        """Of every g and every curved constraint."""
        atoms = [term.atom for parts in self.splits for term in parts.convex]
        return atoms + [part.node for form, _ in self.constraints.curved for part in form.atoms]

    def spectral(self, region: Region) -> Spectral | None:
        return read_spectral(self.splits, self.constraints, region)

    def plq(self, region: Region, anchor: Array) -> PLQ | str:
        """A convex model's extended piecewise linear-quadratic form, or the reason that it has none."""
        terms = [parts.smooth + parts.convex for parts in self.splits]
        try:
            with room_to_recurse():
                return read_plq(terms, self.constraints, region, anchor)
        except NotPiecewise as reason:
            return str(reason)

    def polyhedron(self, region: Region, anchor: Array) -> PLQ:
        """That form for polyhedral constraints alone, with one objective that has no terms."""
        with room_to_recurse():
            return read_plq([[]], self.constraints, region, anchor)

    @property
    def why_not_piecewise(self) -> str | None:
        atoms = [term.atom for parts in self.splits for term in parts.smooth + parts.convex]
        with room_to_recurse():
            return next((why_not_piecewise(atom) for atom in atoms if not is_piecewise(atom)), None)

    def blocks(self, smooth: bool, geometry: Geometry) -> list[Block | None]:
        """The conic form of each g, or of each f without its quadratic."""
        terms = [parts.smooth if smooth else parts.convex for parts in self.splits]
        pairs = zip(terms, self.statement.goals, strict=True)
        rebuilder = Rebuilder(self.reader, geometry, scales_exp=smooth)  # a g may be read while placing
        return [cones.function_block(rebuilder, t, goal.where) if t else None for t, goal in pairs]

    def constraint_block(self, geometry: Geometry) -> Block | None:
        curved = [form for form, _ in self.constraints.curved]
        conic = [cone for cone, _ in self.constraints.cones]
        if not (curved or conic):
            return None
        rebuilder = Rebuilder(self.reader, around_constraints(self.reader, curved, geometry))
        return cones.constraint_block(rebuilder, curved, conic)

    def landmarks(self) -> Landmarks:
        with room_to_recurse():
            return landmarks_of(self.splits, self.constraints)

    def legend(self) -> Legend:
        return replace(self.statement.legend(), constraints=dict(self.constraints.slots))
