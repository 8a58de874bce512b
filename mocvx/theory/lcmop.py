"""Linear constraints, with some objectives linear and the rest strongly convex: the paper's LCMOP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from mocvx.arrays import Array, norms
from mocvx.methods import ABBPGMO, BBPGMO
from mocvx.theory import rates, steps
from mocvx.theory.comparison import Comparison
from mocvx.theory.level_set import diameter
from mocvx.theory.oracles import Unavailable
from mocvx.theory.run import Run

ACTIVE = 1e-7  # of ‖x‖. Counting a constraint as active when it is not can only loosen the bounds


class Constants(NamedTuple):
    curved: Array  # which objectives are not linear
    mu: Array  # of those
    steepest: Array  # ‖∇fᵢ(x⁰)‖ + LᵢR, which bounds their gradients on the level set
    epsilon: float  # the slowest that the linear objectives can all fall, on any face that the run visits


def multipliers(run: Run) -> Comparison:
    constants = _constants(run)
    share, c1 = run.multipliers[:, ~constants.curved].sum(axis=1), _c1(run, constants)
    return Comparison(run.k, share, c1, 1e-6 * c1, remark=f"c1 = {c1 / run.method.alpha_min:.3g} alpha_min")


def adaptive_rate(run: Run) -> Comparison:
    constants = _constants(run)
    c1 = _c1(run, constants)
    gain = (1 - c1) * (constants.mu / rates.ceiling(run)[constants.curved]).min()
    return rates.contraction(run, run.k, gain, f"; c1 = {c1:.3g}")


def fixed_rate(run: Run) -> Comparison:
    """The proposition leaves κ open, so this is the contraction that its proof finds for short steps."""
    constants, ell = _constants(run), run.alpha[0, 0]
    steps.require_descent_lemma(run)
    if not len(k := np.flatnonzero(norms(run.d) <= constants.epsilon / (2 * ell))):
        raise Unavailable("no step is yet as short as epsilon / (2 ell), where the rate begins")
    curved_share = constants.epsilon / 2 / (constants.steepest.max() + constants.epsilon)  # 1 − c₂
    return rates.contraction(run, k, curved_share * constants.mu.min() / ell, f"; from k = {k[0]}")


def _c1(run: Run, constants: Constants) -> float:
    method = run.method
    if isinstance(method, ABBPGMO | BBPGMO):
        run.require(run.strong_convexity() <= method.alpha_max, "mu of {} exceeds alpha_max")
    c1 = 2 * (constants.steepest / constants.mu).max() / constants.epsilon * method.alpha_min
    if c1 >= 1:
        raise Unavailable(f"c1 = {c1:.3g} bounds nothing; it needs alpha_min < {method.alpha_min / c1:.2g}")
    return c1


def _constants(run: Run) -> Constants:
    oracles, curved = run.oracles, ~run.oracles.is_linear
    if oracles.has_g or not oracles.is_polyhedral:
        raise Unavailable("not an LCMOP: it has a nonsmooth term or a curved constraint")
    if curved.all() or not curved.any():
        raise Unavailable(f"not an LCMOP: {'no' if curved.all() else 'every'} objective is linear")
    mu = run.strong_convexity()
    run.require((mu > 0) | ~curved, "not an LCMOP: {} is not known to be strongly convex")
    steepest = norms(run.gradients[0]) + run.lipschitz() * diameter(run)
    return Constants(curved, mu[curved], steepest[curved], _epsilon(run, run.gradients[0, ~curved]))


def _epsilon(run: Run, gradients: Array) -> float:
    """The least distance from 0 to the gradients' hull plus the normal cone, at each x + d and at x*."""
    oracles, (matrix, offset, equal) = run.oracles, run.oracles.rows()
    points, axes = np.vstack([run.x[:-1] + run.d, run.limit]), np.eye(run.x.shape[1])
    normals = np.vstack([-axes, axes, matrix, -matrix[equal]])
    slack = np.c_[points - oracles.lower, oracles.upper - points, -(points @ matrix.T + offset)]
    faces = np.c_[slack <= ACTIVE * run.length[-1], np.ones((len(points), equal.sum()), bool)]
    unit, distances = norms(gradients).max() or 1.0, []
    for face in np.unique(faces, axis=0):
        # Fitting Σλ to 1 as well finds a multiple of the nearest point, and Σλ is that multiple.
        columns = np.vstack([gradients / unit, normals[face]]).T
        in_hull = np.arange(columns.shape[1]) < len(gradients)
        fit = nnls(np.vstack([columns, in_hull]), np.r_[np.zeros(len(columns)), 1.0])[0]
        distances.append(norms(columns @ fit) / fit[in_hull].sum())
    if min(distances) <= 1e-9:
        raise Unavailable("the run reaches a point that is weakly efficient for the linear objectives alone")
    return float(unit * min(distances))
