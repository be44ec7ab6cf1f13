"""The figure of a tool's motion over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite, reals
from ..errors import InputError
from ..poses.motion import Motion
from ..rates import rate_name, unit
from .style import BINS, COLOURS, INK, dress, new_figure
from .thinning import extremes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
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
    times = finite(t, "t")
    batch = motion.position.shape[:-1]
    if times.shape != batch or len(batch) != 1 or len(times) < 2 or (np.diff(times) < 0).any():
        raise InputError(
            f"t must list two or more times in order, one for each state. It has shape "
            f"{times.shape}, and the motion's batch {batch}."
        )
    orders = range(1, motion.order + 1) if motion.order else [0]
    figure = new_figure(11, 0.7 + 1.9 * len(orders))
    columns = 2 if motion.order else 1
    panels = figure.subplots(len(orders), columns, sharex=True, squeeze=False)
    for k, line in zip(orders, panels, strict=True):
        _draw_vector(line[0], times, motion.linear(k))
        dress(line[0], f"Tool {rate_name(k)}", unit(k, angular=False))
        if k:
            _draw_vector(line[1], times, motion.angular(k))
            dress(line[1], f"Tool angular {rate_name(k)}", unit(k, angular=True))
    for axes in panels[-1]:
        axes.set_xlabel("time (s)", fontsize=9)
    labels = ["x", "y", "z", "norm"]
    figure.legend(panels[0, 0].lines, labels, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _draw_vector(axes: Axes, t: Array, vectors: Array) -> None:
    vectors = reals(vectors, "the motion")
    series = np.vstack([vectors.T, np.linalg.norm(vectors, axis=1)])
    picks = extremes(t, series, (np.ptp(t) or 1) / BINS)
    for values, picked, colour in zip(series, picks, [*COLOURS[:3], INK], strict=True):
        axes.plot(t[picked], values[picked], color=colour, linewidth=1.5 if colour == INK else 1.0)
