"""How thoroughly a front is searched, which depends on what a step costs."""

from __future__ import annotations

from dataclasses import dataclass

from mocvx.engine.engine import Engine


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
# Sequential quadratic programming steps a batch at once too, but pays the cube of the size for each run.
MODERATE = Budget(pool=64, runs=24, quiet_rounds=1, segments=40, seams=20)
MOST_AMPLE_WORK = 3e4
MOST_MODERATE_WORK = 3e6


def budget_for(engine: Engine) -> Budget:
    model = engine.model
    if not model.needs_sqp:
        return AMPLE if engine.route.name == "dual" else FRUGAL
    columns = model.size + model.rows.tape.kink_count
    work = (model.rows.pieces.stop + columns) * columns**2
    if not model.rows.is_whole or work > MOST_MODERATE_WORK:
        return FRUGAL
    return AMPLE if work <= MOST_AMPLE_WORK else MODERATE
