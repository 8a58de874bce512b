"""Join files into simple returns over the periods that all assets share."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import dates, words
from mocvx.portfolio.reading.calendars import Joined, Series, frequency_of, join, usual_gap
from mocvx.portfolio.reading.kinds import as_fractions, kind_of, simple_returns
from mocvx.portfolio.reading.panel import Panel, read_panel
from mocvx.portfolio.reading.source import Options, Source, check_size, listed, quoted
from mocvx.portfolio.reading.window import within_window
from mocvx.results.text import counted

_KIND_NAMES = {"percent": "returns in percent", "gross": "gross returns"}
_IDLE = {
    "column": "each column is an asset, with no fields to choose from",
    "sheet": "no file is a workbook",
    "encoding": "each file states its own",
    "dates": "no date could be read in two ways",
    "missing": "no value that was read is written so",
}


@dataclass(frozen=True)
class Reading:
    assets: list[str]
    returns: Array
    periods_per_year: float
    notes: list[str]  # what was read, then all that was decided or left out on the way
    prices: Array | None = None  # each asset's last


def last_values(values: Array) -> Array:
    rows = len(values) - 1 - (~np.isnan(values[::-1])).argmax(axis=0)
    return np.asarray(values[rows, np.arange(values.shape[1])])


def read_returns(paths: Sequence[str | os.PathLike[str]], options: Options) -> Reading:
    if not paths:
        raise ValueError("Give at least one file.")
    check_size("The files", len(paths))
    panels = [read_panel(Source(Path(path), options)) for path in paths]
    notes = _condensed([note for panel in panels for note in panel.source.notes]) + _idle_flags(
        panels, options
    )
    panels = within_window(_chosen(panels, options, notes), options, notes)
    assets = _distinct_assets(panels)
    kinds = [kind_of(panel) for panel in panels]
    _check_alike(panels, kinds)

    are_prices = kinds[0] == "prices"
    check_size("The files", len(assets), min(len(panel.days) for panel in panels))
    tables = [Series(p.days, as_fractions(p.values, kind)) for p, kind in zip(panels, kinds, strict=True)]
    joined = join(tables, are_prices)
    if len(joined.days) < (needed := 3 if are_prices else 2):
        files = str(paths[0]) if len(paths) == 1 else f"The {len(paths)} files"
        shared = f"the assets share {counted(len(joined.days), 'date')}, and a covariance needs {needed}."
        raise ValueError(f"{files}: {shared} {_shortest(panels)}")
    returns = simple_returns(joined.values, are_prices)

    periods = options.periods_per_year or _periods_per_year(paths[0], joined.days)
    summary = [
        f"{counted(len(assets), 'asset')}: {listed(assets, 10)}.",
        _rows_used(panels, joined, kinds[0]),
        f"{counted(len(returns), 'return')} an asset, annualized at {periods:g} a year.",
        *filter(None, [joined.note]),
    ]
    cautions = _cautions(assets, joined.days if panels[0].is_dated else None, returns, are_prices)
    shown = frequency_of(joined.days) if panels[0].is_dated else None
    if shown is not None and not 0.5 < periods / shown.per_year < 2 and periods != 1:
        cautions.append(
            f"The dates are {shown.name}, which is {shown.per_year} a year. Check --periods-per-year."
        )
    prices = np.concatenate([last_values(panel.values) for panel in panels]) if are_prices else None
    return Reading(assets, returns, periods, summary + notes + cautions, prices)


def _periods_per_year(path: str | os.PathLike[str], days: Array) -> int:
    frequency = frequency_of(days)
    if frequency is None:
        raise ValueError(
            f"{path}: the shared dates are typically {usual_gap(days):g} days apart, which is not "
            "daily, weekly, monthly, quarterly or yearly. Set --periods-per-year."
        )
    return frequency.per_year


def _rows_used(panels: list[Panel], joined: Joined, kind: str) -> str:
    used = f"{counted(len(joined.days), 'row')} of {_KIND_NAMES.get(kind, kind)} used"
    why = f", where an asset has no value. {_shortest(panels)}" if joined.left_out else "."
    return f"{used}{_span(panels[0], joined.days)}; {joined.left_out:,} left out{why}"


def _span(panel: Panel, days: Array) -> str:
    return f", from {dates.spelled(days[0])} to {dates.spelled(days[-1])}" if panel.is_dated else ""


def _idle_flags(panels: list[Panel], options: Options) -> list[str]:
    used = {flag for panel in panels for flag in panel.source.flags_used}
    idle = [flag for flag in _IDLE if getattr(options, flag) and flag not in used]
    return [f"--{flag} changed nothing: {_IDLE[flag]}." for flag in idle]


def _condensed(notes: list[str]) -> list[str]:
    """Say once what holds for many files."""
    places: dict[str, list[str]] = {}
    for note in notes:
        place, _, message = note.partition(": ")
        places.setdefault(message, []).append(place)
    return [
        f"{first}{f' and {len(more):,} more' if more else ''}: {message}"
        for message, (first, *more) in places.items()
    ]


def _chosen(panels: list[Panel], options: Options, notes: list[str]) -> list[Panel]:
    """Without the excluded assets and the empty ones."""
    everything = [asset for panel in panels for asset in panel.assets]
    everything += [name for panel in panels for name in panel.source.other_columns if name not in everything]
    excluded = {everything[words.find_asset(name, everything, "--exclude")] for name in options.exclude}
    kept = []
    for panel in panels:
        wanted = np.array([asset not in excluded for asset in panel.assets])
        empty = np.isnan(panel.values).all(axis=0)
        if names := [panel.assets[column] for column in np.flatnonzero(empty & wanted)]:
            notes.append(f"{panel.source.place()}: left out {listed(names)}, with no values at all.")
        if (wanted & ~empty).any():
            kept.append(panel.keeping(wanted & ~empty))
    if not kept:
        raise panels[0].source.error("no asset with values is left.")
    return kept


def _distinct_assets(panels: list[Panel]) -> list[str]:
    homes: dict[str, Panel] = {}
    for panel in panels:
        for asset in panel.assets:
            if asset in homes:
                where = "twice" if homes[asset] is panel else f"in {homes[asset].source.place()} too"
                raise panel.source.error(f"the asset {quoted(asset)} appears {where}. Rename or drop one.")
            homes[asset] = panel
    return list(homes)


def _check_alike(panels: list[Panel], kinds: list[str]) -> None:
    first = panels[0]
    for panel, kind in zip(panels, kinds, strict=True):
        if (kind == "prices") != (kinds[0] == "prices"):
            raise panel.source.error(f"only one of this file and {first.source.path} holds prices.")
        if panel.is_dated != first.is_dated:
            raise panel.source.error(f"only one of this file and {first.source.path} has dates.")
        if not panel.is_dated and len(panel.days) != len(first.days):
            raise panel.source.error(f"without dates, it needs as many rows as {first.source.path}.")
        if kind != "prices" and min(len(panel.days), len(first.days)) > 1:
            _check_both_regular(panel, first)


def _check_both_regular(panel: Panel, first: Panel) -> None:
    """Returns can be compounded only to a known period."""
    own, other = (frequency_of(each.days) for each in (panel, first))
    if (own is None) != (other is None):
        ours, theirs = ("irregular" if each is None else each.name for each in (own, other))
        raise panel.source.error(f"these returns are {ours}, and those of {first.source.path} are {theirs}.")


def _shortest(panels: list[Panel]) -> str:
    """Name the asset that most limits the shared dates."""
    counts = [np.isfinite(panel.values).sum(axis=0) for panel in panels]
    panel, own = min(zip(panels, counts, strict=True), key=lambda pair: pair[1].min())
    days = panel.days[np.isfinite(panel.values[:, own.argmin()])]
    return (
        f"{quoted(panel.assets[own.argmin()])} has the fewest ({len(days):,}{_span(panel, days)}); "
        "--exclude drops an asset, and --start and --end keep those that cover a window."
    )


def _cautions(assets: list[str], days: Array | None, returns: Array, are_prices: bool) -> list[str]:
    """What is possible, but more often a fault in the data."""
    cautions = []
    if days is not None and are_prices:
        steps, gap = np.diff(days), usual_gap(days)
        holes = steps > max(13, 1.5 * gap)  # markets close for ten days at most
        if holes.any():
            start, end = map(dates.spelled, days[steps.argmax() :][:2])
            more = f" So do {holes.sum() - 1:,} more." if holes.sum() > 1 else ""
            cautions.append(
                f"No shared date lies between {start} and {end}; that move counts as one period.{more}"
            )
    row, column = np.unravel_index(returns.argmax(), returns.shape)
    if not are_prices and np.median(np.abs(returns[:, :200])) > 0.5:
        cautions.append("A typical return here is over 50% a period. Check --data.")
    elif returns[row, column] > 3:
        when = f"in period {row + 1}" if days is None else f"on {dates.spelled(days[row + are_prices])}"
        gain = f"{quoted(assets[column])} gains {returns[row, column]:,.0%} {when}."
        cautions.append(f"{gain} Check for a slip, or an unadjusted split.")
    return cautions
