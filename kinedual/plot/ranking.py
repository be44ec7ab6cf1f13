"""The figure of many episodes: how their scores are spread, and the jerk of the roughest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import Array
from ..robot.manipulator import tree_of
from ..robot.serial import SerialChain
from ..scores.outliers import SCORES
from ..scores.smoothness import Smoothness
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.sampling import fine_grid, parts_on_grid
from .style import BINS, BROKEN, COLOURS, FAINT, INK, caption, dress, new_figure, plain
from .thinning import extremes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = ("SPARC", "LDLJ", "RMS jerk of the tool (m/s³)")
_BARS = 40
_WIDTH = 28  # Characters of a name beside a panel's title.


def plot_ranking(
    arm: SerialChain,
    title: str,
    scores: Sequence[Smoothness],
    outliers: Array,
    shown: Sequence[tuple[str, Trajectory]],
) -> Figure:
    """Histograms of the scores, and the tool's jerk in some episodes. The last is typical."""
    from matplotlib.ticker import MaxNLocator

    figure = new_figure(13, 6.8)
    figure.suptitle(plain(title), x=0.008, ha="left", fontsize=12, weight="bold", color=INK)
    top, bottom = figure.subfigures(2, squeeze=False)[:, 0]
    for axes, score, name in zip(top.subplots(1, 3), SCORES, _TITLES, strict=True):
        values = np.array([getattr(each, score) for each in scores])
        finite = np.isfinite(values)
        groups = [values[finite & ~outliers], values[finite & outliers]]
        edges = np.histogram_bin_edges(values[finite], _BARS)
        axes.hist(
            groups, edges, stacked=True, color=[COLOURS[0], BROKEN], label=["usual", "outlier"]
        )
        # One episode among a thousand makes a bar too low to see.
        for value in groups[1]:
            axes.plot(value, 0, "^", color=BROKEN, clip_on=False, zorder=3)
        dress(axes, name, "episodes")
        axes.set_xlabel("rougher →" if score == "rms_jerk" else "← rougher", fontsize=9)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        if not finite.all():
            axes.set_title(f"{(~finite).sum()} infinite", loc="right", fontsize=8, color=BROKEN)
    options = {"ncols": 2, "frameon": False, "fontsize": 8.5}
    top.legend(*axes.get_legend_handles_labels(), loc="outside upper right", **options)

    panels = bottom.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for i, (axes, (label, trajectory)) in enumerate(zip(panels, shown, strict=True)):
        typical = i == len(shown) - 1
        axes.plot(*_jerk(arm, trajectory), color=COLOURS[0] if typical else INK, linewidth=1)
        dress(axes, "Typical" if typical else f"Rank {i + 1}", "" if i else "tool jerk (m/s³)")
        caption(axes, label[-2 * _WIDTH :], FAINT, _WIDTH)
        axes.set_xlabel("time (s)", fontsize=9)
    panels[0].set_ylim(0, None)
    return figure


def _jerk(arm: SerialChain, trajectory: Trajectory) -> Array:
    """Times over the size of the tool's jerk, thinned, with NaN in the gaps."""
    curve, runs = curve_of(trajectory), []
    for chunk in fine_grid(curve, tree_of(arm).angular).chunks():
        jerk = np.linalg.norm(arm.motion(*parts_on_grid(curve, chunk, 3)).jerk, axis=1)
        picks = extremes(chunk.t, jerk[None], curve.duration / BINS)[0]
        runs.append([chunk.t[picks], jerk[picks]])
    series = np.hstack(runs)
    middles = curve.gaps.mean(axis=1)
    return np.insert(series, np.searchsorted(series[0], middles), np.nan, axis=1)
