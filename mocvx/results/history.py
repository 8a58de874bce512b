"""The record of a run, and the view of one iteration that a callback gets."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mocvx.arrays import Array, frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Iteration:
    """The iterate xᵏ with its subproblem solved, before the step from it is taken."""

    start: int  # which start of ``solve_many`` this run is
    iteration: int
    x: Array
    objectives: Array
    alpha: Array
    multipliers: Array
    direction_norm: float


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One row for each of x⁰ … xᴷ. Row k holds the subproblem solved at xᵏ and the step taken from it.

    ``x`` is the variables, each flattened column-major, side by side. The last ``step`` is 0.
    """

    names: tuple[str, ...]
    x: Array
    objectives: Array  # in the user's sense and units
    alpha: Array
    multipliers: Array  # the paper's λ
    direction: Array
    direction_norm: Array
    step: Array
    momentum: Array = field(default_factory=lambda: np.zeros(0))  # γ; 0 but for the accelerated method

    def __post_init__(self) -> None:
        for entry in fields(self)[1:]:
            object.__setattr__(self, entry.name, frozen(getattr(self, entry.name)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, entry.name) for entry in fields(self))

    def __len__(self) -> int:
        return len(self.x)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the run's convergence: ‖d‖, and how much of each objective's change is still to come."""
        from mocvx.results.plots.convergence import plot_convergence

        return plot_convergence(self.names, self.objectives, self.direction_norm, ax)

    def __repr__(self) -> str:
        return f"History({len(self)} iterates, last |d| = {self.direction_norm[-1]:.3g})"
