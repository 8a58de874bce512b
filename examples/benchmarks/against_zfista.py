"""Against zfista

Both descend from the same starts, on test problems with an ℓ1 term and a box. zfista takes one start at a
time, so it is run on a sample and its time is scaled. Behind is the worst over that sample, for both.

mocvx is timed from `Problem(...)` on, with its default tolerance and its own stopping test. zfista gets
NumPy gradients and a NumPy prox, which are quicker than the JAX prox of its own test problems, and a perfect
stopping test for free: it is timed up to its first iterate that is within that same tolerance, 1e-6 (or as
good as mocvx's worst, if that is looser). Where it does not get there, its time is a lower bound.
"""

import time
from bisect import bisect_left
from functools import partial

import cvxpy as cp
import numpy as np
from accuracy import Accuracy, Referee, points_of
from measuring import Comparison, Outcome, attempt, best_of

import mocvx
from mocvx import testproblems
from mocvx.testproblems import formulas

REACH = 2.0  # the half-width of the box, in all three problems
TOLERANCE = 1e-6  # mocvx's default; near 1e-8 zfista's inner solver stalls, which would flatter us
PATIENCE = 3.0  # a run of zfista that took this many seconds is not lengthened


def jos1_oracles(n):
    centres = np.array([[0.0], [2.0]])
    return lambda x: np.sum((x - centres) ** 2, axis=1) / n, lambda x: 2 * (x - centres) / n


def quadratic_oracles(n):
    x = cp.Variable(n)
    parts = formulas.random_quadratics(x, seed=0)

    def gradients(level):
        x.value = np.full(n, level)
        return np.array([part.grad[x].toarray().ravel() for part in parts])

    slopes = gradients(0.0)
    curvatures = gradients(1.0) - slopes
    return lambda x: curvatures @ x**2 / 2 + slopes @ x, lambda x: curvatures * x + slopes


def fds_oracles(n):
    j = np.arange(1, n + 1)
    quartic, decay = j / n**2, j * j[::-1] / (n * (n + 1))
    return (
        lambda x: np.array([quartic @ (x - j) ** 4, np.exp(x.mean()) + x @ x, decay @ np.exp(-x)]),
        lambda x: np.array([4 * quartic * (x - j) ** 3, np.exp(x.mean()) / n + 2 * x, -decay * np.exp(-x)]),
    )


# The smooth parts in CVXPY, the same in NumPy, and how many starts zfista is run on.
PROBLEMS = {
    "JOS1a": (formulas.jos1, jos1_oracles, 8),
    "quadratic-d": (partial(formulas.random_quadratics, seed=0), quadratic_oracles, 8),
    "FDS": (formulas.fds, fds_oracles, 2),
}


def composite(smooth, n):
    x = cp.Variable(n)
    return [cp.Minimize(f + cp.norm1(x) / n) for f in smooth(x)], [x >= -REACH, x <= REACH]


def worst(referee, points):
    values, breaches = zip(*map(referee.evaluate, points), strict=True)
    return Accuracy(max(0, *map(referee.behind, values)), None, max(breaches))


def mocvx_descent(build, referee, starts, sample, method):
    def run(*model):
        return model, mocvx.Problem(*model).solve_many(starts, method=method)

    seconds, (model, found) = best_of(run, build)
    converged, steps = sum(s.converged for s in found), np.mean([s.iterations for s in found])
    note = f"{converged} of {len(starts)} converged, {steps:.1f} steps a start"
    return Outcome(seconds, worst(referee, points_of(found[:sample], model)), note)


def zfista_descent(oracles, referee, starts, sample, target, accelerated, patience):
    from zfista import minimize_proximal_gradient

    (f, jacobian), n, m = oracles, starts.shape[1], len(referee.costs)

    def g(x):
        return np.full(m, np.abs(x).sum() / n)  # only ever asked of a start or a prox, which are in the box

    def prox(weights, x):
        threshold = weights.sum() / n
        return np.clip(x - np.clip(x, -threshold, threshold), -REACH, REACH)

    def is_accurate(x):
        return referee.behind(referee.evaluate([x])[0]) <= target

    def descend(start, steps, **options):
        began = time.perf_counter()
        result = minimize_proximal_gradient(
            f, g, jacobian, prox, start, tol=0, max_iter=steps, nesterov=accelerated, **options
        )
        return time.perf_counter() - began, result

    def until_accurate(start):
        for steps in 3 ** np.arange(1, 12):
            seconds, result = descend(start, steps, return_all=True)
            if is_accurate(result.x):
                return *descend(start, max(1, bisect_left(result.allvecs, True, key=is_accurate))), True
            if seconds > patience or result.nit < steps:
                break
        return seconds, result, False

    times, results, reached = zip(*map(until_accurate, starts[:sample]), strict=True)
    note = f"scaled from {sample} starts, {np.mean([result.nit for result in results]):.1f} steps a start"
    if not all(reached):
        note += f"; {reached.count(False)} fell short of {target:.1e}, so a lower bound"
    return Outcome(np.mean(times) * len(starts), worst(referee, [[result.x] for result in results]), note)


def run(quick):
    table, count = Comparison(), 4 if quick else 200
    for name, (smooth, oracles, sample) in PROBLEMS.items():
        starts, sample = testproblems.load(name).starts(count), 1 if quick else sample
        title, build = f"{name}, {count} starts", partial(composite, smooth, starts.shape[1])
        referee = Referee(build())
        for method in ("bbpgmo", "apgmo", "pbbpgmo"):
            table.add(
                title, f"mocvx, {method}", attempt(mocvx_descent, build, referee, starts, sample, method)
            )
        ours = table.outcomes[title, "mocvx, bbpgmo"]
        target = max(ours.accuracy.behind, TOLERANCE) if ours.accuracy else TOLERANCE
        descent = partial(zfista_descent, oracles(starts.shape[1]), referee, starts, sample, target)
        for method, accelerated in (("zfista", False), ("zfista, accelerated", True)):
            table.add(title, method, attempt(descent, accelerated, patience=0.1 if quick else PATIENCE))
    return table.outcomes
