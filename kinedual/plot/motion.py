"""The figure of a tool's motion over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import finite, reals
from ..errors import InputError
from ..poses.motion import Motion
from ..rates import rate_name, unit
from .style import BINS, COLOURS, INK, dress, new_figure
from .thinning import extremes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_motion(t: ArrayLike, motion: Motion) -> Figure:
    """Each linear and angular derivative of a motion over time: x, y, z and the norm.

    Args:
        t: Two or more times in order, in s, (n,).
        motion: The tool's motion at those times, with the batch shape (n,).

    Returns:
        A Matplotlib figure that needs no display; call its `savefig`.

    Raises:
        InputError: The times do not match the motion.
    """
    if not isinstance(motion, Motion):
        raise InputError(f"motion must be a kd.Motion, not {type(motion).__name__}.")
    times, batch = finite(t, "t"), motion.position.shape[:-1]
    if times.shape != batch or len(batch) != 1 or len(times) < 2 or (np.diff(times) < 0).any():
        raise InputError(
            f"t must list two or more times in order, one for each state. It has shape "
            f"{times.shape}, and the motion's batch {batch}."
        )
    orders = range(1, motion.order + 1) if motion.order else [0]
    figure = new_figure(11, 0.7 + 1.9 * len(orders))
    panels = figure.subplots(len(orders), 1 + bool(motion.order), sharex=True, squeeze=False)
    for k, row in zip(orders, panels, strict=True):
        for angular, axes in enumerate(row):
            vector = reals(motion.angular(k) if angular else motion.linear(k), "the motion")
            series = np.vstack([vector.T, np.linalg.norm(vector, axis=1)])
            picks = extremes(times, series, (np.ptp(times) or 1) / BINS)
            for i, (colour, width) in enumerate([*((c, 1.0) for c in COLOURS[:3]), (INK, 1.5)]):
                axes.plot(times[picks[i]], series[i, picks[i]], color=colour, linewidth=width)
            dress(axes, f"Tool {'angular ' * angular}{rate_name(k)}", unit(k, bool(angular)))
    for axes in panels[-1]:
        axes.set_xlabel("time (s)", fontsize=9)
    labels = ["x", "y", "z", "norm"]
    figure.legend(panels[0, 0].lines, labels, loc="outside upper right", ncols=4, frameon=False)
    return figure
