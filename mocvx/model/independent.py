"""Scales for groups of coordinates that no objective or constraint ties together.

Evening out responses leaves each such group in the user's own unit. But one length serves the whole model,
so each group is scaled by its own distances instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import EPS, Array, norms
from mocvx.model.geometry import distances_to_edges
from mocvx.model.landmarks import Landmarks, Pull
from mocvx.model.model import Model
from mocvx.model.scaling import group_labels

TOLD_APART = 100.0  # each length is known only to a factor of 10
FIT_ERROR = EPS**0.75  # of a fit's size: what rounding leaves of a residual that is really 0


def scales_of_groups(model: Model, landmarks: Landmarks) -> Array:
    """A power of two for each coordinate: all 1, unless independent groups live on very different scales."""
    scales = np.ones(model.size)
    groups = _groups(model, landmarks) if landmarks.tips else []
    if len(groups) < 2:
        return scales
    lengths = np.array([_length(model, landmarks, group) for group in groups])
    known = np.flatnonzero(np.isfinite(lengths))
    if len(known) and lengths[known].max() > TOLD_APART * lengths[known].min():
        for i in known:
            scales[groups[i]] = 2.0 ** np.round(np.log2(lengths[i]))
    return scales


def _groups(model: Model, landmarks: Landmarks) -> list[Array]:
    """A mask for each group that some objective depends on."""
    objectives = np.array(landmarks.curvatures) + landmarks.slopes + landmarks.fences[: model.count]
    if (objectives > 0).all(axis=1).any():
        return []
    curved = np.array([*landmarks.fences[model.count :], *(_support(tip) for tip in landmarks.tips)])
    blocks = [sp.csr_array(block) != 0 for block in (objectives, curved, model.region.rows.matrix)]
    labels = group_labels(sp.vstack(blocks, format="csr"))
    return [labels == label for label in np.unique(labels[objectives.any(axis=0)])]


def _length(model: Model, landmarks: Landmarks, group: Array) -> float:
    """From its best fit's residuals, or else from the nearest curved edge. Infinite if it has neither."""
    # It is fitted alone, or the other groups would leave their rounding in it.
    own = replace(landmarks, pulls=_within(group, landmarks.pulls), tips=_within(group, landmarks.tips))
    x = own.nearest_fit(np.zeros(model.size))
    noise = FIT_ERROR * float(norms(x))
    length = max((pull.step_length(x) for pull in (*own.pulls, *own.tips)), default=0.0)
    if length > noise:
        return length
    found = [distances_to_edges(gauge, x, metric=1.0 * group) for gauge, _ in model.region.gauges]
    edges = np.concatenate([np.zeros(0), *found])
    return float(edges[edges > noise].min(initial=np.inf))


def _within(group: Array, pulls: list[Pull]) -> list[Pull]:
    return [pull for pull in pulls if np.any(_support(pull) & group)]


def _support(pull: Pull) -> Array:
    return np.asarray(sum(part.column_squares for part in pull.all_parts) > 0)
