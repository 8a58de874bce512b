"""The files that ``mocvx portfolio`` writes."""

from __future__ import annotations

import csv
import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from mocvx.cli.outputs import check_output, same_file
from mocvx.cli.portfolio_outcome import ROOTS, Outcome, Shown
from mocvx.results.atomic import write_atomically
from mocvx.results.front import Front
from mocvx.results.page.data import Mark
from mocvx.results.text import spreadsheet_text

_SUFFIXES = {"--out": (".csv", ".json", ".html"), "--plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg")}


def check_outputs(out: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    for flag, path in (("--out", out), ("--plot", plot)):
        if path is not None:
            check_output(flag, path, _SUFFIXES[flag], inputs)
    if out and plot and same_file(out, plot):
        raise ValueError(f"--out {out} and --plot {plot} are the same file.")


def write_outputs(outcome: Outcome, out: Path | None, plot: Path | None) -> None:
    if out and out.suffix.lower() == ".json":
        outcome.front.save(out)
    elif out:
        write_atomically(out, _page(outcome) if out.suffix.lower() == ".html" else _table(outcome))
    if plot:
        write_atomically(plot, _picture(outcome, plot.suffix[1:].lower()))


def _page(outcome: Outcome) -> bytes:
    """Each root that is shown is convex too, so a mixture is still no worse than it is shown."""
    front = _with_volatility(outcome)
    marks = [
        Mark(name, _figures(pick, front.names), pick.weights, can_be_chosen=pick.status is not None)
        for name, pick in outcome.picks.items()
    ]
    gap_is_in = "" if front.names == outcome.front.names else ", with deviations taken as variances"
    return front._page(marks, "Choose a portfolio", in_percent=True, gap_is_in=gap_is_in).encode()


def _table(outcome: Outcome) -> bytes:
    own = [*outcome.points[0].figures, "status"]
    assets = [f"weights[{asset}]" if asset in own else asset for asset in outcome.portfolio.market.assets]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # a name stays one cell, whatever the separator
    writer.writerow([*own, *map(spreadsheet_text, assets)])
    writer.writerows(
        [*point.figures.values(), point.status, *point.weights.tolist()] for point in outcome.points
    )
    return text.getvalue().encode(
        "ascii" if text.getvalue().isascii() else "utf-8-sig"
    )  # Excel needs the mark


def _picture(outcome: Outcome, kind: str) -> bytes:
    from matplotlib.figure import Figure

    front = _with_volatility(outcome)
    figure = Figure(figsize=(11, 4.4), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2)
    front._plot_marked(left, {name: _figures(pick, front.names) for name, pick in outcome.picks.items()})
    front.plot_composition("weights", right)
    in_percent = [right.yaxis, *(bar.yaxis for bar in figure.axes[2:])]  # the others are colour bars
    in_percent += [left.xaxis, left.yaxis] if len(front.names) <= 3 else []
    in_percent += [right.xaxis] if len(front.names) == 2 and len(front) > 1 else []
    for axis in in_percent:
        axis.set_major_formatter(lambda value, _: f"{round(100 * value, 9):zg}%")
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # shown as boxes
        figure.savefig(image, format=kind)
    return image.getvalue()


def _with_volatility(outcome: Outcome) -> Front:
    """The front in the figures of the printed table, with its weights alone, only to be drawn."""
    front = outcome.front
    names = tuple(ROOTS.get(name, name) for name in front.names)
    weights = front._legend.variable("weights")
    only_weights = (replace(weights, slot=replace(weights.slot, start=0)),)
    legend = replace(front._legend, names=names, variables=only_weights)
    pairs = zip(front, outcome.points, strict=True)
    points = tuple(
        replace(point, _legend=legend, _x=shown.weights, _objectives=_figures(shown, names))
        for point, shown in pairs
    )
    return replace(front, _legend=legend, _points=points)


def _figures(point: Shown, names: tuple[str, ...]) -> np.ndarray:
    return np.array([point.figures[name] for name in names])
