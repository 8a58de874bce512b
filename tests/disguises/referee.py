"""Judging the claims in an answer, in the plain model's terms. Each check gives its faults, by name and size.

A fault is shown by the answer's own point, or by a witness that is better. What a witness could have gained
from its own breach, or from passing a limit, is taken off first. A weak witness can so hide a fault, but
cannot make one up.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from disguises.hulls import facets
from disguises.outcomes import WRONG
from disguises.twins import Aim, Table, twin_of

TIE = 1e-3  # of a range: the most that one objective may gain for free
PROMISE = 1e-7  # of a range: how well a limit holds, and a feasible start is kept
DOUBT = 1e6  # what a breach could buy, where a front is vertical
LEAST_RANGE = 0.1  # plain objectives are of size 1 or more, and a front may be one point
LEAST_PART = 1e-2  # of the whole range, for limits that leave next to nothing
NEARLY = 1e-6  # of a range: an end this close to the limits still tells how large their part is
PROBES = 4  # the searches for a point that a gap leaves out


class Part(NamedTuple):
    """The front within some limits."""

    limits: np.ndarray
    ends: list
    ranges: np.ndarray

    def doubt(self, witness, levels=None):
        excess = (witness.values - (self.limits if levels is None else levels)) / self.ranges
        return DOUBT * (witness.breach + max(excess.max(), 0.0))


def above(threshold, **errors):
    return {name: float(size) for name, size in errors.items() if not size <= threshold}


class Referee:
    def __init__(self, model):
        self.model, self.twin = model, twin_of(model)
        self.no_limits = np.full(model.m, np.inf)
        self.reach = np.r_[self.no_limits[1:], model.reach]
        self._parts = {}
        rough = self._measured(self.reach, np.ones(model.m), LEAST_RANGE)
        self.whole = self._measured(self.reach, rough.ranges, LEAST_RANGE)

    def _measured(self, limits, scale, least):
        ends = [self.twin.best(Aim.end(i, limits, scale)) for i in range(self.model.m)]
        values = [end.values for end in ends if ((end.values - limits) / scale).max() <= NEARLY]
        if isinstance(self.twin, Table) and self.model.m > 2:
            values = self.twin.efficient(limits)
        spread = np.ptp(values, axis=0) if len(values) else np.zeros(self.model.m)
        return Part(limits, ends, np.maximum(spread, least))

    def part(self, limits):
        """No part runs on to a slack bound: its ranges end where the model's window does."""
        limits = np.minimum(limits, self.reach)
        if (limits == self.reach).all():
            return self.whole
        if (key := limits.tobytes()) not in self._parts:
            least = np.maximum(LEAST_RANGE, LEAST_PART * self.whole.ranges)
            self._parts[key] = self._measured(limits, self.whole.ranges, least)
        return self._parts[key]

    def efficient(self, rng):
        """A point somewhere between the ends, also where no weighted sum would find it."""
        ends, ranges = self.whole.ends, self.whole.ranges
        target = rng.dirichlet(2 * np.ones(len(ends))) @ [end.values for end in ends]
        near = self.twin.best(Aim.margin(target, ranges))
        found = self.twin.best(Aim(1 / ranges, near.values, ranges))
        return found if (found.values <= self.reach).all() else ends[-1]

    def point(self, z, ranges):
        """Whether a point is feasible and efficient."""
        values = self.model.values(z)
        breach = self.model.breach(z) if np.isfinite(values).all() else np.inf
        if faults := above(WRONG, breach=breach):
            return faults
        part = Part(values, [], ranges)
        better = self.twin.best(Aim.margin(values, ranges))
        margin = ((values - better.values) / ranges).min() - part.doubt(better)
        if faults := above(WRONG, dominated=margin):
            return faults
        tied = self.twin.best(Aim(1 / ranges, values, ranges))
        scale = np.where(ranges > LEAST_RANGE, ranges, 1.0)  # with no range to speak of, the plain unit
        return above(TIE, tie=((values - tied.values) / scale).max() - part.doubt(tied))

    def ends(self, values, part, objectives):
        """By how much the best of these values misses the best that the part has."""
        return max(
            (values[:, i].min() - part.ends[i].values[i]) / part.ranges[i] - part.doubt(part.ends[i])
            for i in objectives
        )

    def emptiness(self, limits):
        """The faults of a claim that no point is within the limits, or None if that hangs on rounding."""
        ranges = self.whole.ranges
        best = self.twin.best(Aim.margin(limits, ranges)) if np.isfinite(limits).any() else self.whole.ends[0]
        room = ((limits - best.values) / ranges).min()
        if isinstance(self.twin, Table):
            return {"called_infeasible": 1.0} if room >= 0 else {}
        if room > PROMISE and best.breach < PROMISE / 100:
            return {"called_infeasible": 1.0}
        return {} if room < -PROMISE else None

    def beyond_points(self, values, part, gap):
        """By how much some feasible point is farther than the gap from each of the points."""
        if isinstance(self.twin, Table):
            others, doubts = self.twin.values[(self.twin.values <= part.limits).all(axis=1)], 0.0
        else:
            witnesses = part.ends + [self.twin.best(aim) for aim in _corners(values, part.ranges)]
            others = np.array([witness.values for witness in witnesses])
            doubts = np.array([part.doubt(witness) for witness in witnesses])
        distances = ((values[None] - others[:, None]) / part.ranges).max(axis=2).min(axis=1)
        return (distances - doubts).max(initial=0.0) - gap

    def beyond_mixtures(self, values, part, eased):
        """By how much some feasible point, once ``eased`` by the gap, still beats every mixture."""
        scaled = (values - values.min(axis=0)) / part.ranges
        normals = np.vstack([facets(scaled), np.full(self.model.m, 1 / self.model.m)])
        probes = normals[:: -(-len(normals) // PROBES)]
        witnesses = part.ends + [
            self.twin.best(Aim(w / part.ranges, part.limits, part.ranges)) for w in probes
        ]
        weights = np.vstack([normals, np.eye(self.model.m)]) / part.ranges
        best = (values @ weights.T).min(axis=0)
        return max((best - weights @ eased(found.values)).max() - part.doubt(found) for found in witnesses)


def _corners(values, ranges):
    """Aims into the widest holes between points."""
    holes = []
    for one, other in combinations(values, 2):
        corner = np.maximum(one, other)
        if not (values < corner).all(axis=1).any():
            holes.append(((np.abs(one - other) / ranges).min(), corner))
    holes.sort(key=lambda hole: -hole[0])
    return [Aim.margin(corner, ranges) for _, corner in holes[: 2 * PROBES]]
