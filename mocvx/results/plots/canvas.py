"""What every plot shares: its axes, and text that is never read as maths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mocvx.results.text import printable

_LONGEST_LABEL = 40  # characters; a longer one would squeeze the picture out of the figure

MOST_TICKS = 6  # across; with more, long numbers run into each other


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # picks a backend, which a caller with axes does not need

    return plt.subplots(layout="constrained")[1]


def label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def name_axes(ax: Axes, across: str, up: str) -> None:
    ax.set_xlabel(label(across), parse_math=False)
    ax.set_ylabel(label(up), parse_math=False)


def add_legend(ax: Axes | Figure, handles: Sequence[Any], names: Sequence[str], **placement: Any) -> None:
    # The names go in afterwards, since matplotlib may drop one that starts with an underscore.
    legend = ax.legend(handles, ["name"] * len(names), **placement)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=label(name), parse_math=False)
