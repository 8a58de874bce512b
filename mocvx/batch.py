"""Dataclasses whose every field has one row for each point of a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from mocvx.arrays import Array


def filled(count: int, value: object) -> Array:
    """An array of objects. ``np.full`` would turn a status into a plain string."""
    array = np.empty(count, object)
    array.fill(value)
    return array


class Batch:
    """Row-wise selection and assignment. A field that is None stays None."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, rows: Any) -> Self:
        """A copy of the rows picked by an index array or a mask."""
        return type(self)(*(None if field is None else field[rows] for field in vars(self).values()))

    def copy(self) -> Self:
        return self.take(np.arange(len(self)))

    def put(self, rows: Any, other: Self) -> None:
        for field, new in zip(vars(self).values(), vars(other).values(), strict=True):
            if field is not None:
                field[rows] = new

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        columns = zip(*(vars(batch).values() for batch in batches), strict=True)
        return cls(*(None if column[0] is None else np.concatenate(column) for column in columns))
