"""What the numbers in a result mean, kept without any CVXPY object."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mocvx.arrays import Array

# CVXPY numbers its objects afresh in each process, so an id means something only beside this token.
THIS_PROCESS = uuid.uuid4().hex


@dataclass(frozen=True)
class Slot:
    """Where one array lies, column-major, in a flat vector."""

    start: int
    shape: tuple[int, ...]
    imaginary: int | None = None  # where the imaginary part of a complex array starts

    @property
    def stop(self) -> int:
        return (self.start if self.imaginary is None else max(self.start, self.imaginary)) + math.prod(
            self.shape
        )

    def entries(self, flat: Array) -> Array:
        """Still flat."""
        size = math.prod(self.shape)
        real = flat[..., self.start : self.start + size]
        return (
            real if self.imaginary is None else real + 1j * flat[..., self.imaginary : self.imaginary + size]
        )

    def read(self, flat: Array) -> Array:
        """The array in one flat vector, or one array for each row of a stack of them."""
        return self.entries(flat).reshape(flat.shape[:-1] + self.shape, order="F")


@dataclass(frozen=True)
class VariableEntry:
    name: str
    slot: Slot
    id: int | None = None
    labels: tuple[str, ...] | None = None  # one for each entry, such as asset names


@dataclass(frozen=True)
class Legend:
    """The objectives' names and senses, and the places of the variables and the multipliers."""

    names: tuple[str, ...]
    maximize: tuple[bool, ...]
    variables: tuple[VariableEntry, ...]
    constraints: Mapping[int, tuple[Slot, ...]] = field(default_factory=dict)
    process: str | None = None
    logarithms: tuple[int, ...] = ()  # the objectives that a geometric program is solved for in logarithms

    @property
    def signs(self) -> Array:
        """The factors that turn every objective into a minimization."""
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def size(self) -> int:
        """Of a flat vector that holds the variables."""
        return max((variable.slot.stop for variable in self.variables), default=0)

    def shown(self, objective: int, value: float) -> str:
        """A minimized objective's value for a message, in the user's own sense."""
        value = self.signs[objective] * value + 0.0
        return f"{np.exp(value) if objective in self.logarithms else value:.6g}"

    def in_users_units(self, values: Array) -> Array:
        """Minimized objectives, with those that are logarithms raised again."""
        if not self.logarithms:
            return values
        is_logarithm = np.isin(np.arange(len(self.names)), self.logarithms)
        return np.where(is_logarithm, -np.exp(-values * is_logarithm), values)

    @cached_property
    def _by_id(self) -> dict[int | None, VariableEntry]:
        return {entry.id: entry for entry in self.variables}

    def variable(self, key: Any) -> VariableEntry:
        """The entry of a CVXPY variable or of a variable's name."""
        if not isinstance(key, str) and not hasattr(key, "attributes"):
            raise TypeError(f"Index by a CVXPY variable or its name, not by {type(key).__name__}.")
        name = key if isinstance(key, str) else key.name()
        if isinstance(key, str):
            found = [entry for entry in self.variables if entry.name == name]
        elif self.process == THIS_PROCESS:
            found = [self._by_id[key.id]] if key.id in self._by_id else []
        else:
            found = [e for e in self.variables if e.name == name and e.slot.shape == key.shape]
        if len(found) > 1:
            raise KeyError(f"{len(found)} variables are called {name!r}. Give them distinct names.")
        if not found:
            known = ", ".join(entry.name for entry in self.variables[:10])
            raise KeyError(f"{name!r} is not one of this result's variables ({known}).")
        return found[0]

    def multiplier_slots(self, constraint: Any) -> tuple[Slot, ...]:
        if self.process != THIS_PROCESS:
            raise KeyError(
                "Multipliers can be looked up only in the process that solved the problem, "
                "and not in a front loaded from a file."
            )
        if getattr(constraint, "id", None) not in self.constraints:
            raise KeyError("That is not one of the constraint objects that the problem was given.")
        return self.constraints[constraint.id]
