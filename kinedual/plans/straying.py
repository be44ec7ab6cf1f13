"""How far a plan strays from its path: in its rows, and between them."""

import numpy as np

from ..arguments import Array
from ..paths.polyline import off_chords
from ..trajectory.curves import Curve
from .rows import PlanRows

_PROBES = 2001  # Of the path beside a row.
_BETWEEN = np.array([0.25, 0.5, 0.75])  # Where the path is probed from one row to the next.
_PROJECTIONS = 4
_AT_ONCE = 2**12  # Rows. It bounds the memory.


def straying_of_rows(rows: PlanRows) -> float:
    """Every row is on the path, but for the one beside each end, which may have given way."""
    worst = 0.0
    for i in (1, len(rows.t) - 2) if len(rows.t) > 2 else ():
        nearby = np.r_[rows.places[i], np.linspace(rows.places[i - 1], rows.places[i + 1], _PROBES)]
        distances = np.abs(rows.path(nearby) - rows.parts[0, i]).max(axis=1)
        worst = max(worst, float(distances.min()))
    return worst


def straying_between_rows(rows: PlanRows, curve: Curve) -> float:
    """How far the path is from the controller's curve through the rows."""
    runs = [slice(i, i + _AT_ONCE + 1) for i in range(0, len(rows.t) - 1, _AT_ONCE)]
    return max(
        _from_curve(rows.path(_between(rows.places[run])), rows.t[run], curve) for run in runs
    )


def _from_curve(points: Array, row_times: Array, curve: Curve) -> float:
    """How far the furthest of the points between some rows is from the curve between the same."""
    t = _between(row_times)
    first, last = row_times[:-1].repeat(len(_BETWEEN)), row_times[1:].repeat(len(_BETWEEN))
    nearest = np.full(len(t), np.inf)
    for _ in range(_PROJECTIONS):  # Gauss–Newton steps towards the curve's nearest point.
        q, qd = curve.evaluate(t, 1)
        nearest = np.minimum(nearest, np.abs(points - q).max(axis=1))
        t = np.clip(t + np.vecdot(points - q, qd) / (np.vecdot(qd, qd) + 1e-300), first, last)
    return float(nearest.max())


def straying_from_chords(curve: Curve) -> float:
    """How far a curve is from the straight lines between its edges."""
    corners = curve.evaluate(curve.edges, 0)[0]
    starts = corners[:-1].repeat(len(_BETWEEN), axis=0)
    chords = np.diff(corners, axis=0).repeat(len(_BETWEEN), axis=0)
    offsets = curve.evaluate(_between(curve.edges), 0)[0] - starts
    return float(np.abs(off_chords(offsets, chords)).max())


def _between(values: Array) -> Array:
    return (values[:-1, None] + np.diff(values)[:, None] * _BETWEEN).ravel()
