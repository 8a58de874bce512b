"""The Jacobian of functions that are smooth but for maxima, minima and absolute values.

Each such *kink* is the largest of a few *pieces*, and its value s is treated as one more input. The functions
and the pieces are then smooth in (x, s), and a subproblem can keep the maxima as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.model.calculus.gradient_check import check_user_gradients
from mocvx.model.calculus.graph import Node, compile_graph
from mocvx.model.calculus.rules import kinks
from mocvx.model.calculus.rules.base import ROUNDING
from mocvx.model.calculus.rules.pointwise import UserRule
from mocvx.model.calculus.tape import finite
from mocvx.model.reading.forms import Form, Reader

MOST_ENTRIES = 2_000_000  # of the cotangents in one pass, to bound its memory


@dataclass(frozen=True, eq=False)
class _Kinks:
    """Those of one node."""

    to_pieces: Matrix  # from the node's arguments, end to end
    to_output: Matrix  # from the kinks' values
    owners: Array  # each piece's kink, in rising order
    values: slice  # where they stand among all the kinks
    pieces: slice  # and among all the pieces


class PiecewiseTape:
    """An oracle on batches of points (k, n). Its rows are the form's, and then the pieces."""

    def __init__(self, reader: Reader, form: Form) -> None:
        self._graph = compile_graph(reader, form, isolate=False)
        self._kinks: dict[int, _Kinks] = {}
        self.owners = np.zeros(0, int)
        self.kink_count = 0
        for index, node in enumerate(self._graph.nodes, start=1):
            if isinstance(node.rule, kinks.MAXIMA):
                found = self._kinks[index] = _kinks_of(node, self.kink_count, len(self.owners))
                self.owners = np.append(self.owners, self.kink_count + found.owners)
                self.kink_count = found.values.stop
        self.first_pieces = np.flatnonzero(np.diff(self.owners, prepend=-1))  # of each kink
        self.depth = len(self._kinks)  # at most so many are nested
        self.form_rows = len(form.offset)
        self.rows = self.form_rows + len(self.owners)
        self.has_user_function = any(isinstance(node.rule, UserRule) for node in self._graph.nodes)

    def values(self, x: Array) -> tuple[Array, Array]:
        """The rows, NaN outside a domain, and the kinks' values."""
        rows, s, _ = self._forward(x, None, derive=False)
        return rows, s

    def jacobian(self, x: Array) -> Array:
        """Of shape (k, rows, n + kinks)."""
        width = x.shape[1] + sum(node.size for node in self._graph.nodes)
        blocks = []
        for some in np.array_split(x, min(len(x), 1 + len(x) * self.rows * width // MOST_ENTRIES)):
            records = self._forward(some, None, derive=True)[2]
            repeated = [[np.repeat(array, self.rows, axis=0) for array in record] for record in records]
            seeds = np.tile(np.eye(self.rows), (len(some), 1))
            blocks.append(self._backward(repeated, seeds, x.shape[1]).reshape(len(some), self.rows, -1))
        return np.concatenate(blocks)

    def gradient(self, x: Array, s: Array, multipliers: Array) -> Array:
        """Of each point's combination of the rows, in (x, s), with the kinks given these values."""
        return self._backward(self._forward(x, s, derive=True)[2], multipliers, x.shape[1])

    def check_user_gradients(self, x: Array, lower: Array, upper: Array) -> None:
        check_user_gradients(self._graph, x, lower, upper)

    def _forward(self, x: Array, given: Array | None, derive: bool) -> tuple[Array, Array, list[list[Array]]]:
        """The rows, the kinks' values, and each smooth node's value and slopes."""
        sources, records = [x], list[list[Array]]()
        s, pieces = np.empty((len(x), self.kink_count)), np.empty((len(x), len(self.owners)))
        for index, node in enumerate(self._graph.nodes, start=1):
            arguments = node.arguments(sources, ROUNDING)
            if own := self._kinks.get(index):
                flat = np.hstack([argument.reshape(len(x), -1) for argument in arguments])
                pieces[:, own.pieces] = flat @ own.to_pieces.T
                firsts = np.flatnonzero(np.diff(own.owners, prepend=-1))
                largest = np.maximum.reduceat(pieces[:, own.pieces], firsts, axis=1)
                s[:, own.values] = largest if given is None else given[:, own.values]
                value, record = s[:, own.values] @ own.to_output.T, []
            elif derive:
                value, *slopes = node.rule.derive(*arguments)
                record = [value, *map(finite, slopes)]
            else:
                value, record = node.rule.value(*arguments), []
            sources.append(value.reshape(len(x), node.size))
            records.append(record)
        return np.hstack([self._graph.output(sources), pieces]), s, records

    def _backward(self, records: list[list[Array]], seeds: Array, size: int) -> Array:
        count = len(seeds)
        on_rows, on_pieces = np.split(seeds, [self.form_rows], axis=1)
        cotangents = {source: link.adjoint(on_rows) for source, link in self._graph.output.links.items()}
        in_s = np.zeros((count, self.kink_count))
        for index in range(len(records), 0, -1):
            node, cotangent = self._graph.nodes[index - 1], cotangents.pop(index)
            if own := self._kinks.get(index):
                in_s[:, own.values] = cotangent @ own.to_output
                pulled = np.split(on_pieces[:, own.pieces] @ own.to_pieces, len(node.feeds), axis=1)
            else:
                value, *slopes = records[index - 1]
                pulled = node.rule.pull(cotangent.reshape(value.shape), *slopes)
            for feed, share in zip(node.feeds, pulled, strict=False):  # trailing constants have no slope
                for source, link in feed.links.items():
                    back = link.adjoint(share.reshape(count, len(feed.offset)))
                    cotangents[source] = cotangents.get(source, 0.0) + back
        return finite(np.hstack([cotangents.get(0, np.zeros((count, size))), in_s]))


def _kinks_of(node: Node, first_kink: int, first_piece: int) -> _Kinks:
    rule, entries = node.rule, len(node.feeds[0].offset)
    sign = -1.0 if isinstance(rule, kinks.Minimum | kinks.Min) else 1.0
    to_pieces = sign * sp.eye_array(entries * len(node.feeds), format="csr")
    if isinstance(rule, kinks.Abs | kinks.Norm1 | kinks.NormInf):
        to_pieces = sp.vstack([to_pieces, -to_pieces], format="csr")
    outputs = np.arange(entries) // (entries // node.size)  # that each entry of an argument goes into
    is_a_sum = isinstance(rule, kinks.Norm1)
    owners = np.resize(np.arange(entries) if is_a_sum else outputs, to_pieces.shape[0])
    to_output = sign * sp.eye_array(node.size, format="csr")[:, outputs if is_a_sum else slice(None)]
    order = np.argsort(owners, kind="stable")
    return _Kinks(
        to_pieces=to_pieces[order],
        to_output=to_output,
        owners=owners[order],
        values=slice(first_kink, first_kink + to_output.shape[1]),
        pieces=slice(first_piece, first_piece + len(owners)),
    )
