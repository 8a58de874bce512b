"""The value and gradient of a sum of smooth terms, by reverse-mode differentiation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import Array
from mocvx.model.calculus.gradient_check import check_user_gradients
from mocvx.model.calculus.graph import Term, compile_graph, sum_of
from mocvx.model.calculus.lipschitz import lipschitz_bound
from mocvx.model.calculus.ridges import ridges
from mocvx.model.calculus.rules.pointwise import UserRule
from mocvx.model.reading.forms import Reader

# Stands in for an infinite slope: it outweighs any ordinary one, and its square is far from overflow.
STEEP = 1e8


class Tape:
    """An oracle on batches of points (k, n), holding no CVXPY expression.

    The value is +inf outside the domain and on overflow. The gradient is always finite.
    """

    def __init__(self, reader: Reader, terms: Sequence[Term]) -> None:
        self._graph = graph = compile_graph(reader, sum_of(terms), isolate=False)
        self._weights = {source: link.adjoint(np.ones((1, 1))) for source, link in graph.output.links.items()}
        # A NaN or an overflow in these might not show in the sum.
        self._inner = sorted({i for node in graph.nodes for feed in node.feeds for i in feed.links} - {0})
        self.has_user_function = any(isinstance(node.rule, UserRule) for node in graph.nodes)
        self.ridges = None if self.has_user_function else ridges(graph, self._weights)

    def value(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._total(self._graph.sources(x))

    def value_and_gradient(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            sources, records = [x], []
            for node in self._graph.nodes:
                value, *slopes = node.rule.derive(*node.arguments(sources, 0.0))
                sources.append(value.reshape(len(x), node.size))
                records.append((value.shape[1:], slopes))
            total, gradient = self._total(sources), self._backward(records, x.shape)
            if not np.isfinite(gradient).all():
                # Capping each slope first lets a zero further down the chain win, as at a cusp's minimum.
                capped = [(shape, [finite(slope) for slope in slopes]) for shape, slopes in records]
                gradient = finite(self._backward(capped, x.shape))
            return total, gradient

    def lipschitz_bound(self, lower: Array, upper: Array) -> float | None:
        """An upper bound on the gradient's Lipschitz constant over a box, or None if none is known."""
        return lipschitz_bound(self._graph, self._weights, lower, upper)

    def check_user_gradients(self, x: Array, lower: Array, upper: Array) -> None:
        """Raise ``ModelError`` if a user's gradient, not yet checked, is wrong near x."""
        check_user_gradients(self._graph, x, lower, upper)

    def _total(self, sources: list[Array]) -> Array:
        total = np.zeros(len(sources[0]))
        for source, weights in self._weights.items():
            total += sources[source] @ weights[0]
        for source in self._inner:
            total += 0 * sources[source].sum(axis=1)
        total[~np.isfinite(total)] = np.inf
        return total

    def _backward(self, records: list[tuple[tuple[int, ...], list[Array]]], shape: tuple[int, ...]) -> Array:
        cotangents = dict(self._weights)
        for index in range(len(records), 0, -1):
            node, (value_shape, slopes) = self._graph.nodes[index - 1], records[index - 1]
            cotangent = cotangents.pop(index)
            pulled = node.rule.pull(cotangent.reshape(len(cotangent), *value_shape), *slopes)
            for feed, share in zip(node.feeds, pulled, strict=False):  # trailing constants have no slope
                for source, link in feed.links.items():
                    back = link.adjoint(share.reshape(shape[0], len(feed.offset)))
                    cotangents[source] = cotangents[source] + back if source in cotangents else back
        return cotangents[0] if 0 in cotangents else np.zeros(shape)


def finite(slopes: Array) -> Array:
    return np.nan_to_num(slopes, nan=0.0, posinf=STEEP, neginf=-STEEP)
