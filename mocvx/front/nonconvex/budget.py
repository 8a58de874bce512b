"""How thoroughly a front is searched, which depends on what a step costs."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Budget:
    pool: int  # random feasible points, drawn once
    runs: int  # started in one round of scouting
    quiet_rounds: int  # of scouting in a row that find nothing, to end the search
    segments: int  # into which a two-objective front is traced
    seams: int  # between branches, contested in one round


# On the dual route a whole batch of runs steps at once.
AMPLE = Budget(pool=200, runs=64, quiet_rounds=2, segments=120, seams=200)
# On any other, each step of each run is a solver call.
FRUGAL = Budget(pool=24, runs=8, quiet_rounds=1, segments=24, seams=4)
