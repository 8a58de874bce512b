"""A form compiled into a short list of vectorised nodes.

Atoms that follow the same rule at the same depth share one node, so the number of NumPy calls depends on
how many kinds of atom a model has, and not on how many atoms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.errors import ModelError
from mocvx.model.calculus.application import Application, Shape
from mocvx.model.calculus.catalog import Opaque, walk
from mocvx.model.calculus.links import Block, Feed, link
from mocvx.model.calculus.rules.base import Edge, Rule
from mocvx.model.reading.forms import Form, Part, Reader


class Term(NamedTuple):
    """``weights @ vec(atom)``."""

    weights: Array
    atom: cp.Expression


def sum_of(terms: Sequence[Term]) -> Form:
    return Form(np.zeros(1), tuple(Part(atom, np.asarray(weights, float)[None]) for weights, atom in terms))


@dataclass(frozen=True, eq=False)
class Node:
    rule: Rule
    edges: tuple[Edge, ...]
    feeds: tuple[Feed, ...]
    shapes: tuple[Shape, ...]  # of each argument at one point: (items, *core)
    size: int

    def arguments(self, sources: list[Array], slack: float) -> list[Array]:
        count = len(sources[0])
        args = [
            feed(sources).reshape(count, *shape) for feed, shape in zip(self.feeds, self.shapes, strict=True)
        ]
        for edge in self.edges:
            args[edge.argument] = edge.enforce(args[edge.argument], slack)
        return args


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: tuple[Node, ...]
    output: Feed

    def sources(self, x: Array, slack: float = 0.0) -> list[Array]:
        """x, then each node's output. ``slack`` is how far outside a closed domain still counts as on it."""
        sources = [x]
        for node in self.nodes:
            sources.append(node.rule.value(*node.arguments(sources, slack)).reshape(len(x), node.size))
        return sources


def compile_graph(reader: Reader, form: Form, isolate: bool) -> Graph:
    """With ``isolate``, an atom's NaN reaches only the rows that depend on it."""
    wiring, nodes = _Wiring(reader, isolate), []
    for group in _groups(reader, form):
        rule, arguments, cores = group[0][1]
        feeds = tuple(
            wiring.feed([applied.arguments[i] for _, applied in group]) for i in range(len(arguments))
        )
        shapes = tuple(
            (len(feed.offset) // prod(core), *core) for feed, core in zip(feeds, cores, strict=True)
        )
        nodes.append(Node(rule, rule.edges, feeds, shapes, wiring.add_source([atom for atom, _ in group])))
    return Graph(tuple(nodes), wiring.feed([form]))


def _groups(reader: Reader, form: Form) -> list[list[tuple[cp.Expression, Application]]]:
    """The atoms that can be evaluated together, in an order in which they can be."""
    depths: dict[int, int] = {}
    groups: dict[tuple[int, Rule, tuple[Shape, ...]], list[tuple[cp.Expression, Application]]] = {}
    for atom, applied in walk(reader, [part.node for part in form.atoms]):
        if isinstance(applied.rule, Opaque):
            raise ModelError(
                f"{type(atom).__name__} has no formula that mocvx can evaluate. "
                "Write it out with variables and constraints of your own."
            )
        below = (depths[id(part.node)] for argument in applied.arguments for part in argument.atoms)
        depths[id(atom)] = 1 + max(below, default=0)
        groups.setdefault((depths[id(atom)], applied.rule, applied.cores), []).append((atom, applied))
    return [groups[key] for key in sorted(groups, key=lambda key: key[0])]


class _Wiring:
    """Knows where each atom's value will be, and turns forms into feeds from those places."""

    def __init__(self, reader: Reader, isolate: bool) -> None:
        self._layout, self._isolate = reader.layout, isolate
        self._widths = [reader.layout.size]
        self._places: dict[int, tuple[int, int]] = {}

    def add_source(self, atoms: list[cp.Expression]) -> int:
        width = 0
        for atom in atoms:
            self._places[id(atom)] = len(self._widths), width
            width += atom.size
        self._widths.append(width)
        return width

    def feed(self, forms: list[Form]) -> Feed:
        """The forms one after another."""
        blocks: dict[int, list[Block]] = {}
        row = 0
        for form in forms:
            for node, matrix in form.parts:
                is_variable = isinstance(node, cp.Variable)
                source, column = (0, self._layout.span(node).start) if is_variable else self._places[id(node)]
                blocks.setdefault(source, []).append(Block(row, column, node.size, matrix))
            row += len(form.offset)
        coordinates = self._layout.coordinates
        links = {
            source: link(
                found,
                (row, self._widths[source]),
                scale=None if source else coordinates.scale,
                isolate=self._isolate and source > 0,
            )
            for source, found in blocks.items()
        }
        offset = np.concatenate([form.offset for form in forms])
        if 0 in links and coordinates.centre.any():
            offset -= links[0](coordinates.origin[None])[0]
        return Feed(offset, links, bool(offset.any()))
