"""The Hessian of a sum of one-dimensional functions of affine maps, such as a logistic loss.

Differencing each function's own slope keeps the form AᵀDA, whose small eigenvalues survive; differencing
the whole gradient would drown them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, Matrix
from mocvx.model.calculus.graph import Graph, Node

# The step of the central difference at z.
STEP = 1e-5  # of |z|: near the cube root of the rounding unit, where truncation and rounding balance
LEAST_SIZE = 1e-2  # of the mean |z|, added to each; an entry near 0 would get a step lost in rounding
LEAST_STEP = 1e-10  # for when every entry is 0
EDGE_STEP = 1e-4  # of the distance to the domain's edge, where the curvature may blow up


@dataclass(frozen=True, eq=False)
class Ridge:
    """Σ weights φ(matrix @ x + offset)."""

    node: Node
    weights: Array

    @property
    def matrix(self) -> Matrix:
        return self.node.feeds[0].links[0].matrix

    def second_derivatives(self, x: Array) -> Array:
        """D for each point: one entry for each row of the matrix, and none negative."""
        with np.errstate(all="ignore"):
            z, *constants = self.node.arguments([x], 0.0)
            step = self._step(z)
            above = self.node.rule.derive(z + step, *constants)[1]
            below = self.node.rule.derive(z - step, *constants)[1]
            curvature = ((above - below) / (2 * step)).reshape(len(x), -1) * self.weights
        return np.where(np.isfinite(curvature), np.maximum(curvature, 0), 0.0)

    def _step(self, z: Array) -> Array:
        size = np.abs(z)
        step = STEP * (size + LEAST_SIZE * size.mean()) + LEAST_STEP
        for edge in self.node.edges:
            if edge.argument == 0:
                step = np.minimum(step, EDGE_STEP * np.abs(z - edge.at))
        return step


def ridges(graph: Graph, weights: dict[int, Array]) -> list[Ridge] | None:
    """The graph as a sum of ridges, or None if it is not one."""
    found = []
    for index, node in enumerate(graph.nodes, start=1):
        if index not in weights or not _is_ridge(node):
            return None
        found.append(Ridge(node, weights[index][0]))
    return found


def _is_ridge(node: Node) -> bool:
    """Whether the node acts entry by entry on an affine map of x, with any other argument constant."""
    first, *others = node.feeds
    elementwise = all(len(shape) == 1 for shape in node.shapes)
    return elementwise and set(first.links) == {0} and not any(feed.links for feed in others)
