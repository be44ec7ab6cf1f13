"""The tool's path in space, coloured by its jerk or its speed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arguments import Array
from .style import INK

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


def draw_tool_path(
    area: SubFigure, paths: Sequence[Array], owner: str, quantity: str, beside: Sequence[Array] = ()
) -> Any:
    """The 3D axes of the one "tool" or of each "tip", as `owner` says.

    Each path is x, y, z and the quantity that colours it, (4, n). The view also takes in the points
    `beside`, each (n, 3), which the caller draws.
    """
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    axes: Any = area.add_subplot(projection="3d", computed_zorder=False)
    path = np.hstack([np.pad(own, [(0, 0), (0, 1)], constant_values=np.nan) for own in paths])
    points = path[:3].T
    values = np.maximum(path[3, :-1], path[3, 1:])  # Of each segment.
    drawn = np.argsort(values)[: np.isfinite(values).sum()]  # The highest go on top.
    segments = np.stack([points[:-1], points[1:]], axis=1)[drawn]
    line = Line3DCollection(segments, cmap="viridis", linewidths=3, capstyle="round")
    line.set_array(values[drawn])
    line.set_clim(0, values[drawn[-1]] or 1)
    in_view = np.vstack([points, *beside])
    low, high = np.nanmin(in_view, axis=0), np.nanmax(in_view, axis=0)
    half = max((high - low).max() / 2, 1e-3) * 1.05
    axes.add_collection(line, autolim=False)
    starts = np.transpose([own[:3, 0] for own in paths])
    axes.plot(*starts, "o", color=INK, markerfacecolor="none", markersize=9, zorder=10)
    for name, centre in zip("xyz", (low + high) / 2, strict=True):
        axes.set(**{f"{name}lim": (centre - half, centre + half)})
        getattr(axes, f"set_{name}label")(f"{name} (m)", fontsize=8, labelpad=-3)
    # Look across the path's longest level direction, not along it.
    level = points[np.isfinite(points[:, 0]), :2]
    dx, dy = np.linalg.eigh(np.cov(level.T))[1][:, -1]
    across = np.degrees(np.arctan2(dy, dx)) % 180 - 90
    axes.view_init(25, min((-60, -30, 30, 60), key=lambda azimuth: abs(azimuth - across)))
    axes.set_box_aspect((1, 1, 1), zoom=0.92)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7, pad=-1)
    axes.set_title(
        f"{owner.capitalize()} path, from ○", loc="left", fontsize=10, fontweight="bold", color=INK
    )
    bar = area.colorbar(line, ax=axes, location="left", shrink=0.75, pad=0.02)
    bar.set_label(f"{owner} {quantity}", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return axes
