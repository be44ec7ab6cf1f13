"""The look that the figures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BINS = 1500  # Across a time axis: more than it has pixels.
INK, BROKEN, FAINT = "#22313f", "#d62728", "#6b7785"
# No red, which marks what is broken.
COLOURS = (
    *("#1f77b4", "#ff9f1c", "#2ca02c", "#9467bd", "#17becf"),
    *("#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#393b79"),
)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def plain(text: str) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


def dress(axes: Any, title: str, units: str) -> None:
    """Give a panel its title, its unit and a quiet frame."""
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", color=INK)
    axes.set_ylabel(units, fontsize=9)
    axes.grid(color="#e6e9ec", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.yaxis.get_offset_text().set_fontsize(8)
    axes.margins(x=0.01)
