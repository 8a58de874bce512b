"""Trying to refute L and μ. Any two points whose gradients contradict a constant will do."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots, norms
from mocvx.theory.comparison import Comparison
from mocvx.theory.oracles import Oracles
from mocvx.theory.run import Run

KRYLOV = 60  # directions searched for the extreme curvature: all there are, in a small model
PROBES = 8  # random feasible points at which a claim about a function that is no quadratic is tried
NEARBY = 1e-6  # the share of ‖x‖ by which such a probe moves


class Probe(NamedTuple):
    objective: int
    x: Array
    to: Array


def lipschitz(run: Run) -> Comparison:
    k, s, y, error, remark = _secants(run, "lipschitz", lambda vectors: vectors)
    ratios = norms(y) / norms(s)[:, None]
    return Comparison(k, ratios, run.constants["lipschitz"][None], error, remark=remark, objectives=run.each)


def strong_convexity(run: Run) -> Comparison:
    """Only along the equality constraints, since no step leaves them."""
    k, s, y, error, remark = _secants(run, "strong_convexity", run.oracles.along_equalities)
    curvature = dots(y, s[:, None]) / dots(s, s)[:, None]
    mu = run.constants["strong_convexity"][None]
    return Comparison(k, curvature, mu, error, is_floor=True, remark=remark, objectives=run.each)


def _secants(
    run: Run, name: str, project: Callable[[Array], Array]
) -> tuple[Array, Array, Array, Array, str]:
    """The run's own steps; and for a given constant the most telling probes, filed under k = 0."""
    constants = run.constants[name]
    run.require(~np.isnan(constants), f"none can be derived for {{}}; give {name}=")
    oracles, probes = run.oracles, _probes(run, project) if name in run.claims else []
    k = np.r_[np.zeros(len(probes)), run.k + 1]
    x = np.vstack([*(probe.x for probe in probes), run.x[:-1]])
    to = np.vstack([*(probe.to for probe in probes), run.x[1:]])
    s, before, after = to - x, oracles.gradients(x), oracles.gradients(to)
    size = norms(before) + norms(after) + constants * oracles.length(x)[:, None]
    error = 64 * EPS * size / norms(s)[:, None] + 1e-9 * constants
    # A step is off the equalities by the solver's accuracy, and a probe may cross a bound by its length.
    error += norms(s - project(s))[:, None] * norms(after - before) / dots(s, s)[:, None]
    error[: len(probes)] += 100 * NEARBY * constants * ~oracles.is_quadratic
    for row, probe in enumerate(probes):  # a quadratic's probe may go where the others claim nothing
        error[row, np.arange(len(constants)) != probe.objective] = np.inf
    source = "given" if name in run.claims else "derived"
    return k, s, after - before, error, f"{source}: {', '.join(f'{c:.4g}' for c in constants)}"


def _probes(run: Run, project: Callable[[Array], Array]) -> list[Probe]:
    oracles, probes = run.oracles, []
    for i, is_quadratic in enumerate(oracles.is_quadratic):
        points = run.x[:1] if is_quadratic else np.vstack([run.x[[0, -1]], oracles.random_points(PROBES)])
        for x in points:
            reach = float(oracles.length(x)) * (1.0 if is_quadratic else NEARBY)
            probes += [Probe(i, x, x + reach * v) for v in _extreme_directions(oracles, i, x, reach, project)]
    return probes


def _extreme_directions(
    oracles: Oracles, i: int, x: Array, reach: float, project: Callable[[Array], Array]
) -> Array:
    """Where fᵢ curves least and most at x, by Lanczos' method on differences of gradients."""
    gradient, basis, images = oracles.gradients(x[None])[0, i], np.zeros((0, len(x))), list[Array]()
    candidate = np.random.default_rng(0).standard_normal(len(x))
    for _ in range(min(len(x), KRYLOV)):
        size = norms(candidate)
        for _ in range(2):  # once is not orthogonal enough
            candidate = project((candidate - basis.T @ (basis @ candidate))[None])[0]
        if not norms(candidate) > 1e-9 * size + TINY:
            break
        direction = candidate / norms(candidate)
        candidate = (oracles.gradients((x + reach * direction)[None])[0, i] - gradient) / reach
        if not np.isfinite(candidate).all():
            break
        basis, images = np.vstack([basis, direction]), [*images, candidate]
    if not images:
        return basis
    curvature = basis @ np.transpose(images)
    return np.linalg.eigh(curvature + curvature.T)[1][:, [0, -1]].T @ basis
