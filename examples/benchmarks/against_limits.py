"""Against a loop of limits, with integers

The loop is one parametrized CVXPY problem: the best of one objective, under a limit on the other. On a
knapsack it runs on HiGHS with no relative gap, and moves the limit just past each point. On a portfolio of
exactly ten assets, each at 1% or more, it runs on SCIP, at the returns of mocvx's own points. There mocvx
gets 50 s on two cores, and the loop 2 s a point on one. Each is run once. Behind is the most by which a point
of mocvx is worse than the loop's at the same limit, as a share of the range; Ahead is the reverse.
"""

import os
import warnings
from contextlib import suppress
from pathlib import Path

import cvxpy as cp
import numpy as np
from everyday_models import orlib_market, synthetic_market
from measuring import print_head, print_row, rounded, small, timed

import mocvx

HELD, LEAST_WEIGHT = 10, 0.01
SECONDS_A_POINT = 2


def knapsack(capacity, weights, first, second):
    x, floor = cp.Variable(len(weights), boolean=True), cp.Parameter(value=0)
    fits = weights @ x <= capacity
    ours, front = timed(
        lambda: mocvx.Problem([cp.Maximize(p @ x) for p in (first, second)], [fits]).front(gap=0)
    )

    def loop():
        problem, found = cp.Problem(cp.Maximize(first @ x), [fits, second @ x >= floor]), []
        while np.isfinite(problem.solve(cp.HIGHS, mip_rel_gap=0)):
            found.append([first @ x.value.round(), second @ x.value.round()])
            floor.value = found[-1][1] + 1
        return np.array(found)

    theirs, found = timed(loop)
    lags = (found[:, None] - front.objectives).max(axis=2).min(axis=1) / np.ptp(found[:, 0])
    return ours, theirs, front, np.maximum(lags, 0), len(found)


def portfolio(market, count):
    w, held = cp.Variable(len(market.mean)), cp.Variable(len(market.mean), boolean=True)
    rows = [cp.sum(w) == 1, w <= held, w >= LEAST_WEIGHT * held, cp.sum(held) == HELD]
    gain, risk = market.mean @ w, cp.quad_form(w, market.covariance)
    ours, front = timed(lambda: mocvx.Problem([cp.Maximize(gain), risk], rows).front(count, time_limit=50))

    # Both in units of order 1, or SCIP's tolerances would swallow them.
    (gain_unit, risk_unit), floor = front.objectives.mean(axis=0), cp.Parameter()
    problem = cp.Problem(cp.Minimize(risk / risk_unit), [*rows, gain / gain_unit >= floor])

    def loop():
        least = []
        for floor.value in front.objectives[:, 0] / gain_unit:
            with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
                w.value = None
                problem.solve(cp.SCIP, scip_params={"limits/time": SECONDS_A_POINT})
            least.append((np.nan, False) if w.value is None else (risk.value, problem.status == cp.OPTIMAL))
        return np.array(least)

    theirs, found = timed(loop)
    lags = (front.objectives[:, 1] - found[:, 0]) / np.ptp(front.objectives[:, 1])
    return ours, theirs, front, lags, int(found[:, 1].sum())


def cases(quick):
    if quick:
        yield "Knapsack", lambda: knapsack(200, *np.random.default_rng(0).integers(10, 99, (3, 10)))
        yield "Portfolio", lambda: portfolio(synthetic_market(12), 4)
        return
    for items in (50, 100):
        path = Path(os.environ.get("MOCVX_DATA", "no data"), "knapsack", f"2D_{items}_1.in")
        if path.exists():
            numbers = np.array(path.read_text().split(), int)
            table = numbers[3 : 3 + 3 * items].reshape(items, 3).T
            yield (
                f"Knapsack, {items} items",
                lambda capacity=numbers[2], table=table: knapsack(capacity, *table),
            )
    for name in ("Hang Seng", "DAX"):
        if (market := orlib_market(name)) is not None:
            yield name, lambda market=market: portfolio(market, 50)


def run(quick):
    print_head(
        "Model", "mocvx, s", "Loop, s", "Loop ÷ mocvx", "Behind", "Ahead", "Proved: mocvx, loop", "Gap"
    )
    worst = []
    for name, race in cases(quick):
        ours, theirs, front, lags, proved = race()
        worst.append(np.nanmax(lags, initial=0))
        times = map(rounded, (ours, theirs, theirs / ours))
        counts = f"{sum(point.converged for point in front)}, {proved} of {len(lags)}"
        print_row(
            name, *times, small(worst[-1]), small(np.nanmax(-lags, initial=0)), counts, small(front.gap)
        )
    if not worst:
        print("\nskipped: MOCVX_DATA does not hold the instances")
    return worst
