"""The front of a convex model with integers: isolated points, or a union of convex pieces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mocvx.engine.integer.lanes import GENEROSITY
from mocvx.engine.integer.queries import Query
from mocvx.front.axes import axes_through
from mocvx.front.convex.logarithmic import SPARE, even_pick
from mocvx.front.integer.archive import Archive
from mocvx.front.integer.ends import find_ends
from mocvx.front.integer.spread import spread
from mocvx.front.integer.zones import complete, cover
from mocvx.front.wanted import Wanted

SOLVES_FOR_A_GAP = 50  # a guess, by which to share out a time limit
SHARES_FOR_THE_ENDS = 16  # at most: the other points are placed by them
MORE_PATIENT = 4.0  # each pass under a time limit gives a solve this many times the share of the one before


def grow(archive: Archive, wanted: Wanted) -> None:
    """Under a time limit, a first pass places every point before any hard one can use up the time."""
    search = archive.search
    search.focus(list(range(search.model.count)), wanted.limits)
    search.lanes.solves_ahead = wanted.count or SOLVES_FOR_A_GAP
    while not search.clock.expired:
        search.was_cut_short = False
        was_trusted = not search.was_refuted
        with search.lanes.sharing_among(SHARES_FOR_THE_ENDS):
            find_ends(archive)
        if len(archive):
            _between_the_ends(archive, wanted)
            _ask_again(archive)
        # What was concluded from a bound that has since been refuted is looked at once more.
        if not search.was_cut_short and not (was_trusted and search.was_refuted):
            return
        search.lanes.solves_ahead /= MORE_PATIENT


def _between_the_ends(archive: Archive, wanted: Wanted) -> None:
    model, count, gap = archive.search.model, wanted.count, wanted.gap
    if gap == 0:
        complete(archive)
    if wanted.in_logarithms:
        _on_log_axes(archive, 0 if gap == 0 else count or 0)
    if gap == 0:
        return
    if model.count == 2:
        spread(archive, count or 0, np.inf if gap is None or model.is_discrete.any() else gap)
    if count is not None:
        cover(archive, count, gap=0.0)
    if gap is not None:
        cover(archive, np.inf, gap)


def _on_log_axes(archive: Archive, count: int) -> None:
    """Nothing is placed below what the integer solver can resolve."""
    search = archive.search
    axes = axes_through(search.model.plain.legend, archive.values, weights=None)
    archive.axes = replace(
        axes, floors=np.where(axes.floors > 0, np.maximum(axes.floors, 2 * search.resolution.finest), 0.0)
    )
    if search.model.count > 2 and len(archive) < count:
        cover(archive, SPARE * count, gap=0.0)
        is_end = np.array([found in archive.ends.values() for found in archive.points])
        archive.keep(np.isin(np.arange(len(archive)), even_pick(archive.axes(archive.values), is_end, count)))


def _ask_again(archive: Archive) -> None:
    """For the points that are not proved."""
    search = archive.search
    doubtful = [
        found for found, proved in zip(archive.points, archive.are_proved(), strict=True) if not proved
    ]
    doubtful = [found for found in doubtful if found not in archive.ends.values()]
    queries = [found.query or Query(1 / archive.ranges, found.values) for found in doubtful]
    with search.lanes.sharing_among(GENEROSITY * (len(doubtful) + 1)):
        answers = search.efficient(queries)
    for old, new in zip(doubtful, answers, strict=True):
        if new is not None:
            archive.replace(old, new)
