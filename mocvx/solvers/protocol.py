"""What a solver is: whether it fits, what it will cost, and its proposals for some tasks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.judge import Judge
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.methods.stopping import Stopping
from mocvx.model.geometry import probes
from mocvx.model.model import Model
from mocvx.threads import Threads


class Solver(Protocol):
    """It needs no tolerance beyond when to stop, since nothing that it says is believed."""

    @property
    def name(self) -> str: ...

    @property
    def reason(self) -> str:
        """What in the model's structure it suits, to follow "since"."""

    @property
    def work(self) -> float:
        """About how many passes over the model's data one task takes. The cheapest solver goes first."""

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        """Which tasks it wants to try, given the best point so far for each and those that miss their aim."""

    def propose(self, tasks: Tasks) -> Proposals: ...


class DescentPolicy(Enum):
    """Where the user's options put their method among the solvers."""

    ONLY = auto()  # the run itself is what they want
    FIRST = auto()  # they named a route
    BY_WORK = auto()


class Descend(Protocol):
    """The user's method on the model's route."""

    def __call__(
        self,
        starts: Array,
        stopping: Stopping,
        *,
        mix: Array | None = None,
        guess: Array | None = None,
    ) -> Proposals: ...


@dataclass(frozen=True, eq=False)
class Context:
    """What solvers are chosen by, and what they work with."""

    model: Model
    judge: Judge
    clock: Clock
    threads: Threads
    descend: Descend
    route: str
    policy: DescentPolicy
    max_iter: int

    def lengths(self, tasks: Tasks) -> Array:
        """About how far each task's answer may lie from its start."""
        geometry = self.model.geometry
        guessed = np.maximum(geometry.unit, geometry.distance(tasks.x))
        return np.where(tasks.diameter > 0, tasks.diameter, guessed)

    def scales(self, tasks: Tasks, lengths: Array) -> Array:
        """About how much each objective changes over those lengths. For scaling only, never for accuracy."""
        if not np.isnan(tasks.ranges).any():
            return tasks.ranges
        directions = self.model.geometry.metric * probes(self.model.size)
        changes = self.model.variation(tasks.x, directions[:, None] * lengths[:, None])
        return np.where(np.isnan(tasks.ranges), np.where(changes > 0, changes, 1.0), tasks.ranges)


# A module's offer: its solvers for this context, or none if it does not fit.
Offer = Callable[[Context], list[Solver]]
