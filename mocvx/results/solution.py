"""One point, with the story of how it was reached."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NoReturn

from mocvx.arrays import Array, frozen
from mocvx.results.history import History
from mocvx.results.legend import Legend
from mocvx.results.status import Status
from mocvx.results.text import for_console

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The outcome of one run. Index it by a variable, or a variable's name, for that value."""

    status: Status
    message: str
    subproblem: str
    _legend: Legend
    _x: Array | None = None  # None when there is no point: an infeasible or unbounded model
    _objectives: Array | None = None
    _weights: Array | None = None
    _multipliers: Array | None = None
    criticality: float = float("nan")
    iterations: int = 0
    evaluations: int = 0
    history: History | None = None

    def __post_init__(self) -> None:
        for name in ("_x", "_objectives", "_weights", "_multipliers"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(values))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the arrays are read-only again.
        return type(self), tuple(getattr(self, entry.name) for entry in fields(self))

    @property
    def converged(self) -> bool:
        return self.status.converged

    @property
    def names(self) -> tuple[str, ...]:
        return self._legend.names

    @property
    def objectives(self) -> Array:
        """The objectives' values, in the user's sense and units."""
        return self._present(self._objectives, "objective values")

    @property
    def weights(self) -> Array:
        """The weights, summing to 1, whose sum of the minimized objectives this point minimizes."""
        return self._present(self._weights, "weights")

    def __getitem__(self, variable: Any) -> Array:
        return self._legend.variable(variable).slot.read(self._present(self._x, "values"))

    def __iter__(self) -> NoReturn:
        # Without this, Python would iterate by indexing with 0, 1, 2.
        raise TypeError("A Solution is one point, not a sequence. Use solution[variable] or .objectives.")

    def dual(self, constraint: Any) -> Any:
        """The constraint's multiplier in the weighted sum at ``weights``, signed as CVXPY signs it.

        A cone constraint with several arguments, such as ``cp.SOC``, gives a list with one array each.
        """
        slots = self._legend.multiplier_slots(constraint)
        parts = [slot.read(self._present(self._multipliers, "multipliers")) for slot in slots]
        return parts[0] if len(parts) == 1 else parts

    def plot_convergence(self, ax: Axes | None = None) -> Axes:
        """Draw the run's history, which ``history=True`` records."""
        if self.history is None:
            raise ValueError("This result has no history to plot. Solve with history=True.")
        return self.history.plot(ax)

    def _present(self, values: Array | None, what: str) -> Array:
        if values is None:
            raise ValueError(f"This result ({self.status}) has no {what}. {self.message}")
        return values

    def __repr__(self) -> str:
        if self._objectives is None:
            return for_console(f"Solution({self.status}: {self.message})")
        pairs = zip(self.names, self._objectives, strict=True)
        values = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        steps = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        return for_console(f"Solution({self.status}, {values}, {steps})")
