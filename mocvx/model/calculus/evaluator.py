"""The value of any form, smooth or not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import Array
from mocvx.model.calculus.graph import Term, compile_graph, sum_of
from mocvx.model.calculus.rules.base import ROUNDING
from mocvx.model.reading.forms import Form, Reader


class Evaluator:
    """Maps points (k, n) to values (k, rows).

    A value is NaN outside its domain, but an argument that misses a closed domain by a solver's rounding
    counts as on its boundary.
    """

    def __init__(self, reader: Reader, form: Form) -> None:
        self._graph = compile_graph(reader, form, isolate=True)

    @classmethod
    def of_terms(cls, reader: Reader, terms: Sequence[Term]) -> Evaluator:
        """One row: the sum of the terms."""
        return cls(reader, sum_of(terms))

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(self._graph.output(self._graph.sources(x, ROUNDING)), dtype=float)
