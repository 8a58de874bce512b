"""The user's variables as one flat vector."""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.coordinates import Coordinates


class Layout:
    """Each variable takes a stretch of x, column-major. ``coordinates`` lead to the user's values.

    ``fixed`` holds some entries at such values, and is NaN for the others.
    """

    def __init__(
        self,
        variables: Sequence[cp.Variable],
        coordinates: Coordinates | None = None,
        fixed: Array | None = None,
    ) -> None:
        self.variables = tuple(variables)
        self.fixed = fixed
        stops = np.cumsum([variable.size for variable in variables], dtype=int)
        self.size = int(stops[-1]) if len(stops) else 0
        self.coordinates = coordinates or Coordinates.identity(self.size)
        self._spans = {
            variable.id: slice(int(stop) - variable.size, int(stop))
            for variable, stop in zip(variables, stops, strict=True)
        }

    def span(self, variable: cp.Variable) -> slice:
        return self._spans[variable.id]
