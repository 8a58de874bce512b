"""Three or more objectives: reaching a count of points where the gap gives no guidance."""

from __future__ import annotations

import numpy as np

from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE
from mocvx.front.approximation import Approximation
from mocvx.front.convex.gap import SAME
from mocvx.front.convex.sandwich import probe, prune
from mocvx.front.sampling import farthest

MOST_ROUNDS = 30
CANDIDATES_PER_POINT = 20
CONCENTRATION = 0.7  # of the Dirichlet draws; under 1, so that edges get their share


def scatter(approximation: Approximation, count: int, rng: np.random.Generator) -> None:
    """Weighted sums with well separated weights, for more objectives than a hull can handle."""
    m = approximation.engine.model.count
    used = np.eye(m)
    while len(approximation.points) < count:
        approximation.check_clock()
        room = count - len(approximation.points)
        candidates = rng.dirichlet(np.full(m, CONCENTRATION), CANDIDATES_PER_POINT * room)
        normals = candidates[farthest(candidates, used, room)]
        used = np.vstack([used, normals])
        probe(approximation, normals, gap=None)
        approximation.log.progress(len(approximation.points), count)
        if count - len(approximation.points) > room / 2:
            return  # most sums now repeat a vertex


def fill(approximation: Approximation, count: int, rng: np.random.Generator) -> None:
    """Cover flat stretches: improve those combinations of the points that lie farthest from all of them."""
    model = approximation.engine.model
    for _ in range(MOST_ROUNDS):
        known, ranges = approximation.points, approximation.ranges
        if not 2 <= len(known) < count or not known.converged.all():
            return
        approximation.check_clock()
        room = min(count - len(known), len(known))
        members = rng.integers(len(known), size=(CANDIDATES_PER_POINT * room, model.count))
        shares = rng.dirichlet(np.full(model.count, CONCENTRATION), len(members))[:, None]
        chosen = farthest((shares @ known.values[members])[:, 0] / ranges, known.values / ranges, room)
        x = model.region.clip((shares[chosen] @ known.x[members[chosen]])[:, 0])
        # The least sum among points no worse is undominated, where the largest margin need not be.
        weights = np.tile(1 / ranges, (room, 1))
        tasks = Tasks.of(x, weights, model.values(x) + SAME * ranges, guess=weights, binding=False)
        tasks = approximation.within_limits(approximation.measured(tasks))
        found = approximation.solve(tasks)
        # On a face that one objective has no weight in, the limits' multipliers may swamp the sum's own.
        sums = approximation.within_limits(approximation.measured(Tasks.sums(x, found.weights)))
        approximation.add(approximation.break_ties(sums, found, allowed_loss=TIE), x)
        prune(approximation)
        approximation.log.progress(len(approximation.points), count)
