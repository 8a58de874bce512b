"""A sweep by HiGHS, in which each linear program starts from the basis of the nearest one solved."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.backends.highs import HighsWorkspace
from mocvx.backends.program import Answer, Claim, Program
from mocvx.certify.tasks import Tasks
from mocvx.solvers.sweep.family import Family
from mocvx.solvers.sweep.lanes import Families, Lane, Sweep
from mocvx.solvers.work import passes, simplex_nanoseconds

LANES = 2
MOST_BASES = 200  # kept, in each lane
MUCH_NEARER = 0.5  # than the workspace's own basis, whose factorization is in hand


@dataclass
class _Memory:
    """One lane's workspace, and the bases that it ended at, each with its task's weights."""

    family: Family | None = None
    workspace: HighsWorkspace | None = None
    bases: list[tuple[Array, Any]] = field(default_factory=list)


class SimplexSweep(Sweep):
    """Every objective has a row for its limit, so that all the programs have one shape."""

    name = "HiGHS's simplex method, from a neighbour's basis"
    reason = "the model is a linear program"

    def __init__(self, families: Families) -> None:
        model = families.context.model
        super().__init__(families, passes(model, simplex_nanoseconds(model)))
        self._memories = [_Memory() for _ in range(LANES)]

    def lanes(self, tasks: Tasks) -> list[Lane]:
        family = self.families.for_task(tasks.take([0]), np.ones(self.context.model.count, bool))
        places = tasks.guess * family.scales
        places /= places.sum(axis=1, keepdims=True)
        earlier = [known for memory in self._memories for known in memory.bases]
        parts = np.array_split(np.argsort(places[:, 0], kind="stable"), LANES)
        return [
            Lane(family, rows, partial(self._solve, memory, family, earlier, places))
            for memory, rows in zip(self._memories, parts, strict=True)
            if len(rows)
        ]

    def _solve(
        self,
        memory: _Memory,
        family: Family,
        earlier: list[tuple[Array, Any]],
        places: Array,
        program: Program,
        row: int,
    ) -> Answer:
        own_distance = np.inf
        if memory.workspace is None or memory.family is not family:
            memory.family, memory.workspace = family, HighsWorkspace(program, family.limit_rows)
        elif memory.bases:
            own_distance = float(norms(memory.bases[-1][0] - places[row]))
        known = earlier + memory.bases
        distances = norms(np.reshape([place for place, _ in known], (-1, places.shape[1])) - places[row])
        is_nearer = distances.min(initial=np.inf) < MUCH_NEARER * own_distance
        basis = known[distances.argmin()][1] if is_nearer else None

        answer = memory.workspace.solve(program, self.context.clock.remaining, basis)
        if answer.claim is Claim.SOLVED:
            memory.bases = [*memory.bases[-MOST_BASES:], (places[row], memory.workspace.basis)]
        return answer
