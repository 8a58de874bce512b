"""How many steps ``solve`` gives descent before a direct solver takes over.

Nobody can tell beforehand how many it will need. So it may spend a share of what solving directly is
estimated to cost, which wins where it converges early and loses little where it does not. If that is too few
steps to converge in, it gets none.
"""

from __future__ import annotations

from mocvx.model.model import Model
from mocvx.solvers.descent import passes_per_step, patience
from mocvx.solvers.protocol import Context, DescentPolicy
from mocvx.solvers.work import (
    library_nanoseconds,
    linear_rows_nanoseconds,
    pass_nanoseconds,
    smooth_part_nanoseconds,
)

SHARE = 0.4
FEWEST_STEPS = 15  # only round objectives take fewer, and those are cheap either way
# In nanoseconds, whatever the size: posing one program, one step of a batch, and one call of a QP solver.
POSING = 6e6
BATCH_STEP = 1e6
SOLVER_CALL = 2e6
WARM = 0.3  # a subproblem's cost, beside a cold solve of the same rows


def most_steps(context: Context) -> int:
    if context.policy is DescentPolicy.ONLY:
        return context.max_iter
    return min(patience(context), context.max_iter)


def steps_for_descent(context: Context, runs: int) -> int:
    """For a batch of so many runs. A user who names a route, or asks for few steps, gets the steps."""
    most = most_steps(context)
    if context.policy is not DescentPolicy.BY_WORK or most == context.max_iter:
        return most
    model = context.model
    steps = _on_the_dual_route(model, runs) if context.route == "dual" else _by_solver_calls(model)
    return min(steps, most) if steps >= FEWEST_STEPS else 0


def _on_the_dual_route(model: Model, runs: int) -> int:
    directly = POSING + smooth_part_nanoseconds(model) + linear_rows_nanoseconds(model)
    step = BATCH_STEP / runs + passes_per_step(model) * pass_nanoseconds(model)
    steps = int(SHARE * directly / step)
    # Past a QP, a direct solve is dearer and less sure, and these are the models that a prox suits best.
    return steps if model.is_quadratic.all() and not model.has_cones else max(steps, 2 * FEWEST_STEPS)


def _by_solver_calls(model: Model) -> int:
    """A subproblem holds all of the model but f, so descent can win only if f is most of it."""
    smooth = smooth_part_nanoseconds(model)
    if SHARE * smooth < FEWEST_STEPS * SOLVER_CALL or model.spectral is not None:
        return 0
    rest = max(library_nanoseconds(model) - smooth, 0.0)
    return int(SHARE * (smooth + rest) / (SOLVER_CALL + WARM * rest + pass_nanoseconds(model)))
