"""A scale for each coordinate, from the objectives' rows, the constraints' rows and the bounds.

Each source gives a profile: how strongly it responds to each coordinate, up to a factor of its own.
Sinkhorn's iteration scales the coordinates so that the profiles are as even as they can be together.
Its fixed point does not depend on the unit of any coordinate, row or objective.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix
from mocvx.model.landmarks import Landmarks
from mocvx.model.model import Model

WORTH_RESCALING = 16  # a narrower spread of scales costs fewer steps than compiling again does
MOST_SKEW = 1024  # of the rows that couple coordinates, for the sake of even curvatures
MOST_SWEEPS = 60
SETTLED = 0.01  # a sweep that changes no squared scale by this share would change no power of two
CREEPING = 1.0  # a larger change in a logarithm is a jump to its place, which momentum would overshoot
MOMENTUM = 0.9
NOISE = 1e-30  # a squared entry this small beside its profile's largest is left over from a cancellation


def coordinate_scales(model: Model, landmarks: Landmarks) -> Array:
    """Powers of two, all 1 if the model is well enough scaled as it stands."""
    profiles, say = _profiles(model, landmarks)
    exponents = np.log2(_equilibrated(profiles, say)) / 2
    if np.ptp(exponents) > np.log2(MOST_SKEW):
        exponents = min(exponents, _without_skew(exponents, model, landmarks), key=np.ptp)
    if model.penalties is not None and (groups := model.penalties.groups):
        # A group's prox needs one scale for all its coordinates.
        means = groups.sums(exponents[groups.columns]) / groups.sizes
        exponents[groups.columns] = groups.spread(means)
    for terms in model.spectral.matrices if model.spectral else ():  # and so does a spectral one
        exponents[terms.columns] = exponents[terms.columns].mean()
    if np.ptp(exponents) <= np.log2(WORTH_RESCALING):
        return np.ones(model.size)
    return 2.0 ** np.round(exponents - np.median(exponents))


def _without_skew(exponents: Array, model: Model, landmarks: Landmarks) -> Array:
    """An objective that hardly sees a coordinate would stretch it until the rows saw nothing else."""
    coupled_terms = landmarks.slopes if model.penalties is None else []
    blocks = [_without_noise(coupled_terms + landmarks.fences), sp.csr_array(model.region.rows.matrix) ** 2]
    profiles = sp.vstack(blocks, format="csr")
    profiles.eliminate_zeros()
    profiles = profiles[np.diff(profiles.indptr) > 1]
    skew = exponents - np.log2(_equilibrated(profiles, np.ones(profiles.shape[0]))) / 2
    labels = group_labels(profiles)
    least = np.full(labels.max() + 1, np.inf)
    np.minimum.at(least, labels, skew)
    return exponents - np.maximum(skew - least[labels] - np.log2(MOST_SKEW), 0)


def group_labels(profiles: Matrix) -> Array:
    """For each coordinate, a number that it shares with those that the rows tie it to."""
    from scipy.sparse.csgraph import connected_components

    graph = sp.block_array([[None, profiles.T], [profiles, None]])
    return np.asarray(connected_components(graph)[1][: profiles.shape[1]])


def _profiles(model: Model, landmarks: Landmarks) -> tuple[Matrix, Array]:
    """Squared responses, a row for each source; and how much say each source has.

    Curvature decides wherever there is any, since it sets the pace of descent. Slopes and equations come
    next. Inequalities and bounds come last, since a very slack one says nothing about units.
    """
    region = model.region
    squared_rows = sp.csr_array(region.rows.matrix) ** 2
    widths = region.upper - region.lower
    box = np.divide(1.0, widths**2, out=np.zeros(model.size), where=widths > 0)
    by_rank = [
        [_without_noise(landmarks.curvatures)],
        [_without_noise(landmarks.slopes), squared_rows[region.equal]],
        [_without_noise([*landmarks.fences, box]), squared_rows[~region.equal]],
    ]
    blocks = [(rank, block) for rank, sources in enumerate(by_rank) for block in sources if block.shape[0]]
    profiles = sp.vstack([block for _, block in blocks], format="csr")
    profiles.eliminate_zeros()
    ranks = np.concatenate([np.full(block.shape[0], rank) for rank, block in blocks])
    lengths = np.diff(profiles.indptr)
    informative = lengths > 1
    # A profile of k entries can press on one coordinate k times as hard as on the average one.
    say = (4.0 * np.maximum(lengths, 1)) ** -ranks
    # A curvature of low rank can be evened out on that many coordinates only, and has no say in the others.
    count = len(landmarks.ranks)
    say[:count] *= np.minimum(np.array(landmarks.ranks) / np.maximum(lengths[:count], 1), 1.0)
    return profiles[informative], say[informative]


def _without_noise(profiles: list[Array]) -> Matrix:
    if not profiles:
        return sp.csr_array((0, 1))
    stacked = np.array(profiles)
    return sp.csr_array(stacked * (stacked > NOISE * stacked.max(axis=1, keepdims=True)))


def _equilibrated(profiles: Matrix, say: Array) -> Array:
    """Squared scales under which each coordinate's entries, each against its profile's mean, average 1.

    Where few profiles tie two groups of coordinates together, plain sweeps creep. So they have momentum.
    """
    size = profiles.shape[1]
    lengths = np.diff(profiles.indptr)
    by_column = profiles.T
    votes = np.bincount(profiles.indices, np.repeat(say, lengths), size)
    heard = votes > 0
    logarithms, step = np.zeros(size), np.zeros(size)
    for _ in range(MOST_SWEEPS):
        squared = np.exp(logarithms)
        means = profiles @ squared / lengths
        change = np.zeros(size)
        change[heard] = np.log(votes[heard] / (squared * (by_column @ (say / means)))[heard])
        if np.abs(change).max() <= SETTLED:
            break
        is_creeping = np.abs(change) < CREEPING
        step = change + MOMENTUM * step * (is_creeping & (change * step > 0))
        logarithms += step
        step *= is_creeping  # a jump is not carried into the next sweep either
    return np.exp(logarithms)
