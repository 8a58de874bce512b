"""Three or more objectives: reaching a count of points where the gap gives no guidance."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.direct.tasks import Tasks
from mocvx.front.convex.sandwich import FLAT, probe, prune
from mocvx.front.survey import Survey

MOST_ROUNDS = 30
CANDIDATES_PER_POINT = 20


def scatter(survey: Survey, count: int, rng: np.random.Generator) -> None:
    """Weighted sums with well separated weights, for more objectives than a hull can handle."""
    m = survey.engine.model.count
    used = np.eye(m)
    while (room := count - len(survey.points)) > 0:
        survey.check_clock()
        candidates = rng.dirichlet(np.full(m, 0.7), CANDIDATES_PER_POINT * room)
        normals = candidates[farthest(candidates, used, room)]
        used = np.vstack([used, normals])
        probe(survey, normals, FLAT)
        survey.log.progress(len(survey.points), count)
        if count - len(survey.points) > room / 2:
            return  # most sums now repeat a vertex


def fill(survey: Survey, count: int, rng: np.random.Generator) -> None:
    """Cover flat stretches: improve those combinations of the points that lie farthest from all of them."""
    engine, m = survey.engine, survey.engine.model.count
    for _ in range(MOST_ROUNDS):
        known, ranges = survey.points, survey.ranges
        if len(known) >= count or len(known) < 2 or not known.converged.all():
            return
        survey.check_clock()
        room = min(count - len(known), len(known))
        members = rng.integers(len(known), size=(CANDIDATES_PER_POINT * room, m))
        shares = rng.dirichlet(np.full(m, 0.7), len(members))[:, None]
        chosen = farthest((shares @ known.values[members])[:, 0] / ranges, known.values / ranges, room)
        x = engine.model.region.clip((shares[chosen] @ known.x[members[chosen]])[:, 0])
        # The least sum among points no worse is undominated, where the largest margin need not be.
        weights = np.tile(1 / ranges, (room, 1))
        survey.add(survey.settle(Tasks(x, weights, engine.model.values(x) + 1e-9 * ranges, weights)))
        prune(survey)
        survey.log.progress(len(survey.points), count)


def farthest(candidates: Array, taken: Array, count: int) -> list[int]:
    """Greedily, the candidates farthest from those taken and from each other."""
    from scipy.spatial import KDTree

    distances, chosen = KDTree(taken).query(candidates)[0], []
    for _ in range(count):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return chosen
