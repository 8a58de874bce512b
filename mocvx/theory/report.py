"""The verdicts on one run."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from mocvx.arrays import Array
from mocvx.results.solution import Solution
from mocvx.results.text import counted, for_console, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HOLDS, VIOLATED, NOT_APPLICABLE = "holds", "violated", "not applicable"


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """One statement, with its two sides at the iteration where it is tightest or worst broken."""

    name: str
    statement: str
    status: str  # "holds", "violated" or "not applicable"
    reason: str  # why it is not applicable; otherwise the constants used
    observed: float | None = None
    bound: float | None = None
    iteration: int | None = None
    _curves: Array | None = field(default=None, repr=False)  # rows of k, observed and bound

    def __repr__(self) -> str:
        shown = [f"{entry.name}={getattr(self, entry.name)!r}" for entry in fields(self) if entry.repr]
        return for_console(f"Check({', '.join(shown)})")  # the reason may name an objective


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Prints as a table. Index it by a check's name."""

    method: str
    solution: Solution
    checks: tuple[Check, ...]

    @property
    def holds(self) -> bool:
        """Whether no statement is violated, and at least one could be tested."""
        statuses = {check.status for check in self.checks}
        return HOLDS in statuses and VIOLATED not in statuses

    def __getitem__(self, name: str) -> Check:
        by_name = {check.name: check for check in self.checks}
        if name not in by_name:
            raise KeyError(f"No check of {self.method} is called {name!r}. They are {', '.join(by_name)}.")
        return by_name[name]

    def plot(self) -> Figure:
        """Draw the observed side against the bound, with a panel for each statement that applies."""
        from mocvx.theory.plot import plot_report

        return plot_report(self)

    def _headline(self) -> str:
        tally = Counter(check.status for check in self.checks)
        return (
            f"{self.method}, {counted(self.solution.iterations, 'step')} ({self.solution.status}): "
            f"{tally[HOLDS]} hold, {tally[VIOLATED]} violated, {tally[NOT_APPLICABLE]} not applicable"
        )

    def __repr__(self) -> str:
        line = "{:<17}{:<15}{:>11}{:>11}{:>5}  {}".format
        lines = [self._headline(), line("check", "verdict", "observed", "bound", "k", "statement")]
        for check in self.checks:
            if check.status == NOT_APPLICABLE:
                numbers = ("", "", "")
            else:
                numbers = (f"{check.observed:.4g}", f"{check.bound:.4g}", str(check.iteration))
            lines.append(line(check.name, check.status, *numbers, check.statement))
            if check.reason:
                lines.append(line(*[""] * 5, f"  ({printable(check.reason)})"))
        return for_console("\n".join(lines))
