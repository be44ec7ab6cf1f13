"""What the figure of a report draws, sampled finely and then thinned."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..rates import JOINT_QUANTITIES, TOOL_QUANTITIES
from ..robot.serial import geometry_of
from ..trajectory.trajectory import curve_of
from ..verdict.report import Report
from ..verdict.sampling import Grid, fine_grid, sampled
from ..verdict.signals import TOOL, Key, Signals
from .style import BINS
from .thinning import extremes


class Series(NamedTuple):
    """Times over values, (2, n), for each subject and quantity; and the tool's path."""

    curves: dict[Key, Array]
    path: Array  # x, y, z and jerk, (4, n). NaN, here and in the curves, breaks the line at a gap.


def report_series(report: Report) -> Series:
    """The report's quantities over time. Every peak is among the samples."""
    arm, curve = report.arm, curve_of(report.trajectory)
    grid = fine_grid(curve, geometry_of(arm).angular)
    grid = grid.with_times(np.setdiff1d([peak.time for peak in report.peaks], grid.t))
    keys = [("tool", quantity) for quantity in TOOL_QUANTITIES]
    keys += [(name, quantity) for quantity in JOINT_QUANTITIES for name in arm.joint_names]
    width, jerk = (grid.t[-1] - grid.t[0]) / BINS, TOOL_QUANTITIES.index("jerk")

    runs: dict[Key, list[Array]] = defaultdict(list)
    path, signals = [], Signals(arm)
    for chunk in grid.chunks():
        gaps = np.flatnonzero(~chunk.joined & (np.diff(chunk.t) > 0)) + 1
        for piece in map(Grid, np.split(chunk.t, gaps), np.split(chunk.side, gaps)):
            q = sampled(curve, piece)
            values = np.vstack([signals.at(q)[0, :TOOL], *q[:5].mT])
            picks = extremes(piece.t, values, width)
            gap = np.full((4, int(piece.t[-1] in curve.gaps[:, 0])), np.nan)
            for key, row, own in zip(keys, values, picks, strict=True):
                runs[key] += [np.array([piece.t[own], row[own]]), gap[:2]]
            points = arm.position(q[0, picks[jerk]])
            path += [np.vstack([points.T, values[jerk, picks[jerk]]]), gap]
    return Series({key: np.hstack(parts) for key, parts in runs.items()}, np.hstack(path))
