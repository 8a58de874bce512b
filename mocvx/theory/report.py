"""The verdicts on one run."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, NamedTuple

from mocvx.arrays import Array
from mocvx.results.solution import Solution
from mocvx.results.text import counted, for_console, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HOLDS, VIOLATED, NOT_APPLICABLE = "holds", "violated", "not applicable"


class Curve(NamedTuple):
    objective: str | None
    k: Array
    observed: Array
    bound: Array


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
    objective: str | None = None  # whose case that is, where each has its own
    slack: float | None = None  # the factor by which it holds there; near 1 it is evidence
    rate: float | None = None  # of the slowest step, where the statement is a linear rate
    proved_rate: float | None = None
    _curves: tuple[Curve, ...] = field(default=(), repr=False)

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
        line = "{:<17}{:<15}{:>11}{:>11}{:>9}{:>5}  {}".format
        lines = [self._headline(), line("check", "verdict", "observed", "bound", "slack", "k", "statement")]
        for check in self.checks:
            if check.status == NOT_APPLICABLE:
                numbers = ("", "", "", "")
            else:
                numbers = (
                    f"{check.observed:.4g}",
                    f"{check.bound:.4g}",
                    f"{check.slack:.3g}",
                    str(check.iteration),
                )
            lines.append(line(check.name, check.status, *numbers, check.statement))
            if remarks := _remarks(check):
                lines.append(line(*[""] * 6, f"  ({printable(remarks)})"))
        return for_console("\n".join(lines))


def _remarks(check: Check) -> str:
    remarks = [check.reason]
    if check.rate is not None:  # the reason begins with the proved one
        remarks = [f"observed rate {_rate(check.rate)}, proved {check.reason}"]
    if check.objective is not None and check.status == VIOLATED:
        remarks.append(f"broken for {check.objective!r}")
    return "; ".join(remark for remark in remarks if remark)


def _rate(rate: float) -> str:
    return f"1 - {1 - rate:.3g}" if 0.999 < rate < 1 else f"{rate:.4g}"
