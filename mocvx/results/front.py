"""A Pareto front: its points, and how far from whole it can be."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mocvx.arrays import Array, all_finite, frozen
from mocvx.results import curves, loading, page, picking, saving, tables
from mocvx.results.atomic import write_atomically
from mocvx.results.legend import Legend
from mocvx.results.mixing import Mixing
from mocvx.results.page import data
from mocvx.results.solution import Solution
from mocvx.results.status import Status
from mocvx.results.text import counted, for_console

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """A sequence of solutions, ordered from the best value of the first objective to its worst."""

    status: Status
    message: str
    gap: float | None
    _legend: Legend
    _points: tuple[Solution, ...] = ()
    _breaks: tuple[int, ...] = ()  # the front is disconnected between point i and point i + 1
    # Of an exact front: the objectives half-way between neighbours' variables.
    _midpoints: Array | None = None
    _mixing: Mixing = Mixing.LINEAR
    _spacing: str = "even"

    @property
    def names(self) -> tuple[str, ...]:
        return self._legend.names

    @property
    def objectives(self) -> Array:
        """One row for each point, in the user's sense and units."""
        return frozen([point.objectives for point in self._present()])

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[Solution]:
        return iter(self._points)

    def __getitem__(self, key: Any) -> Any:
        """A point by its position, a tuple of points by a slice, or a variable's values, stacked."""
        if isinstance(key, int | np.integer | slice):
            return self._present()[key]
        return frozen([point[key] for point in self._present()])

    def knee(self) -> Solution:
        """The best compromise: the least sum of shortfalls from the best values, each over its range.

        With logarithmic spacing it is the corner of the L-curve.
        """
        candidates = self._candidates()
        losses = self.objectives[candidates] * self._legend.signs
        pick = picking.corner if self._spacing == "log" else picking.knee
        return self._points[candidates[pick(losses)]]

    def nearest(self, reference: Any) -> Solution:
        """The point closest to these objective values, with each objective measured in its range.

        The reference is a sequence, a solution, or a mapping by name, which may leave objectives out.
        """
        target = picking.objective_values(self.names, reference, partial=True)
        candidates = self._candidates()
        return self._points[candidates[picking.nearest(self.objectives[candidates], target)]]

    def hypervolume(self, reference: Any, *, relative: bool = True) -> float:
        """The volume between the front and a reference that is worse in every objective.

        It is free of units: a share of the box from the reference to the front's best values.
        ``relative=False`` gives it in the product of the objectives' units. At most 31 objectives are taken.
        """
        signs = self._legend.signs
        corner = picking.objective_values(self.names, reference) * signs
        values = np.reshape([point.objectives for point in self], (len(self), len(signs)))
        return picking.hypervolume(values * signs, corner, relative)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each point: its objectives, its status, and every entry of every variable."""
        return tables.to_pandas(self._legend, self._points)

    def plot(self, ax: Axes | None = None, *, current: Any = None) -> Axes:
        """Draw the front with its knee, and ``current``, a solution or objective values, if given."""
        marked = {"knee": self.knee().objectives}
        if current is not None:
            marked["current"] = picking.objective_values(self.names, current)
        return self._plot_marked(ax, marked)

    def plot_composition(self, variable: Any, ax: Axes | None = None) -> Axes:
        """Draw the entries of a variable, given as such or by name, stacked along the front."""
        from mocvx.results.plots.composition import plot_composition

        entry = self._legend.variable(variable)
        values = self[variable] if self._midpoints is None else curves.mixtures(self[variable])
        return plot_composition(
            self._legend, self._curve(), self._breaks, entry, values, ax, self._spacing == "log"
        )

    @overload
    def to_html(self, path: None = None, *, current: Any = None, title: str | None = None) -> str: ...

    @overload
    def to_html(
        self, path: str | os.PathLike[str], *, current: Any = None, title: str | None = None
    ) -> None: ...

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, current: Any = None, title: str | None = None
    ) -> str | None:
        """Write one page on which to choose from the front. It works offline, and needs no Python.

        ``current`` is marked, as in ``plot``. Without a path the page is returned, and a notebook shows it.
        """
        knee = self.knee()
        marks = [data.Mark("knee", knee.objectives, knee._x)]
        if current is not None:
            is_alike = isinstance(current, Solution) and current._legend.variables == self._legend.variables
            values = picking.objective_values(self.names, current)
            marks.append(data.Mark("current", values, current._x if is_alike else None, can_be_chosen=False))
        text = self._page(marks, title)
        if path is None:
            return text
        write_atomically(path, text.encode())
        return None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the front as JSON, exact to the bit. A failure leaves any earlier file as it was."""
        outcome = self.status, self.message, self.gap
        content = saving.encode(
            *outcome, self._legend, self._points, self._breaks, self._midpoints, self._mixing, self._spacing
        )
        write_atomically(path, content)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Front:
        """Read a saved front. It needs no model, and runs nothing from the file."""
        return cls(*loading.read_fields(path))

    def _repr_html_(self) -> str:
        return tables.to_html(self._summary(), self._legend, self._points)

    def _plot_marked(self, ax: Axes | None, marked: Mapping[str, Array]) -> Axes:
        from mocvx.results.plots.objectives import plot_front

        is_log = self._spacing == "log"
        return plot_front(
            self._legend, self.objectives, self._curve(), self._converged(), self._breaks, marked, ax, is_log
        )

    def _page(
        self, marks: Sequence[data.Mark], title: str | None, in_percent: bool = False, gap_is_in: str = ""
    ) -> page.Page:
        """The first mark is where the choice starts."""
        kept, legend = self._candidates(), self._legend
        points = [self._points[index] for index in kept]
        warning = "" if self.status.converged else f"This front is not final ({self.status}). {self.message}"
        if len(kept) < len(self):
            warning += f" Left out, as they did not converge: {counted(len(self) - len(kept), 'point')}."
        content = {
            "count": len(kept),
            "gap": self.gap if self.gap is not None and np.isfinite(self.gap) else None,
            "gapIsIn": ", in logarithms" if self._mixing is Mixing.GEOMETRIC else gap_is_in,
            "warning": warning,
            "mixing": self._mixing if points[0].converged else Mixing.NONE,
            "inPercent": in_percent,
            "objectives": data.objectives(legend, self.objectives[kept], self._spacing == "log"),
            "variables": data.variables(legend),
            "csvHeader": data.csv_header(legend),
            "nodes": data.nodes(self.objectives, kept, self._breaks, self._midpoints),
            **data.points_and_marks(legend, [point._present(point._x, "values") for point in points], marks),
        }
        return page.render(title or "Choose from the Pareto front", content)

    def _curve(self) -> Array:
        """The objectives along the line that joins the points."""
        return (
            self.objectives if self._midpoints is None else curves.parabolas(self.objectives, self._midpoints)
        )

    def _converged(self) -> Array:
        return np.array([point.converged for point in self])

    def _candidates(self) -> Array:
        """The positions of the converged points, or of every finite one when none converged."""
        finite = all_finite(self.objectives)
        if not finite.any():
            raise ValueError(f"No point of this front ({self.status}) has finite objective values.")
        converged = finite & self._converged()
        return np.flatnonzero(converged if converged.any() else finite)

    def _present(self) -> tuple[Solution, ...]:
        if not self._points:
            raise ValueError(f"This front ({self.status}) has no points. {self.message}")
        return self._points

    def __repr__(self) -> str:
        return for_console(self._summary())

    def _summary(self) -> str:
        if not self._points:
            return f"Front({self.status}: {self.message})"
        gap = "" if self.gap is None else f", gap {self.gap:.2g}"
        columns = zip(self.names, self.objectives.T, strict=True)
        spans = ", ".join(f"{name} {values.min():.6g} to {values.max():.6g}" for name, values in columns)
        return f"Front({self.status}, {len(self)} point{'' if len(self) == 1 else 's'}{gap}; {spans})"
