"""The ends of an integer front, whose ranges all accuracy is then measured in."""

from __future__ import annotations

import numpy as np

from mocvx.engine.integer.points import is_proved, why_no_point
from mocvx.engine.integer.queries import Query
from mocvx.front.integer.archive import Archive


def find_ends(archive: Archive) -> None:
    """Those that are not yet proved in their own ranges. Raises ``Halt`` if the model has no point."""
    search, ends = archive.search, archive.ends
    nowhere = np.full(search.model.count, np.inf)
    for _ in search.rounds():
        wanted = [i for i in range(len(nowhere)) if i not in ends or not is_proved(search, ends[i])]
        if not wanted:
            return
        for i, end in zip(wanted, search.efficient([Query.best_in(i, nowhere) for i in wanted]), strict=True):
            if end is not None:
                is_shared = sum(other is ends.get(i) for other in ends.values()) > 1
                archive.replace(None if is_shared else ends.get(i), end)
                ends[i] = end
        if not ends and search.was_cut_short and not search.clock.expired:
            return
        if not ends:
            raise why_no_point(search, nowhere)
        archive.measure()
        archive.report()
        if search.was_cut_short:
            return
