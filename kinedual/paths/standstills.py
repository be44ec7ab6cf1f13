"""Finding where a motion stands still: its positions stay put, within their noise or rounding."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..smoothing.rows import NOISIEST
from ..trajectory.curves import Curve
from ..trajectory.rest import REST_ERRORS, rest_speed
from ..verdict.sampling import even_grid, parts_on_grid

LEAST_PAUSE = 0.1  # In s. A shorter standstill may be a turning point, and no wait for anything.

_ROUNDING = 16 * np.finfo(float).eps  # Of a position, relative to the largest.
_BAND = 3  # Noise stays in a band of so many of its largest swings, even if it is filtered.
_DRIFT = 1 / 3  # A joint whose mean moves by this share of the band is creeping through it.
# One place that is taught twice differs by up to this, in rad or m, and by up to this share of the
# moves to it and from it.
_TAUGHT, _TAUGHT_SHARE = 5e-4, 0.01


class Positions(NamedTuple):
    """The rows that a motion was made from."""

    t: Array
    q: Array
    straight: bool  # Whether its path is the straight lines between them, and not its curve.


class Standstills(NamedTuple):
    """In order of time."""

    spans: Array  # When each starts and ends, (n, 2).
    blur: float  # The motion that may have been taken for rest, in rad or m.


def standstills(curve: Curve, rows: Positions | None, least: float) -> Standstills:
    """Those that last `least` seconds or more. A curve stands in for rows that are not known."""
    least -= curve.time_tolerance
    noise = 0.0
    if curve.kind != "plan":
        t, q, band = _samples(curve, rows)
        found, noise = _of_samples(t, q, band, least), band.max()
    elif rows and rows.straight:
        found = _of_waypoints(rows.t, np.array([rows.q[:-1], rows.q[1:]]))
    elif curve.given_orders:
        t = curve.knots if curve.waypoints is None else curve.waypoints
        # Between two rows in one place, the curve itself may make a loop.
        shares = np.linspace(0, 1, 4)[:, None]
        q = curve.evaluate((t[:-1] * (1 - shares) + t[1:] * shares).ravel(), 0)[0]
        found = _of_waypoints(t, q.reshape(len(shares), len(t) - 1, -1))
    else:
        found = _of_function(curve)
    table = np.array(sorted(found)).reshape(-1, 3)
    lengths = table[:, 1] - table[:, 0]
    table = table[(lengths > 0) & (lengths >= least)]
    return Standstills(table[:, :2], float(table[:, 2].max(initial=noise)))


_Found = Iterator[tuple[float, float, float]]  # A start, an end and a spread.


def _runs(still: Array) -> Array:
    """The first and the last row of each run of steps that are still, (n, 2)."""
    return np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2)


def _of_function(curve: Curve) -> _Found:
    grid = even_grid(curve)
    speeds = np.abs(parts_on_grid(curve, grid, 1)[1]).max(axis=1)
    still = np.maximum(speeds[:-1], speeds[1:]) <= rest_speed(curve, speeds.max())
    for start, end in grid.t[_runs(still)]:
        yield start, end, 0.0


def _of_waypoints(t: Array, q: Array) -> _Found:
    """`q` has some points of each step from one waypoint to the next, (points, steps, dof)."""
    moves = np.ptp(q, axis=0).max(axis=1)
    still = moves <= _ROUNDING * np.abs(q).max()
    beside = np.r_[np.inf, moves, np.inf]
    is_long = np.diff(t) >= LEAST_PAUSE
    for first, last in _runs(still | (is_long & (moves <= _TAUGHT))):
        spread = np.ptp(q[:, first:last], axis=(0, 1)).max()
        allowed = min(_TAUGHT, _TAUGHT_SHARE * beside[[first, last + 1]].min())
        if spread <= allowed and not still[first:last].all():
            yield t[first], t[last], spread
        else:
            for start, end in t[first + _runs(still[first:last])]:
                yield start, end, 0.0


def _samples(curve: Curve, rows: Positions | None) -> tuple[Array, Array, Array]:
    """Times, positions, and for each joint the band that they may wander in at rest."""
    if rows:
        t, q = rows.t, rows.q
    else:
        t = curve.knots if curve.waypoints is None else curve.waypoints
        q = curve.evaluate(t, 0)[0]
    band = _noise_bands(t, q) + _ROUNDING * np.abs(q).max()
    if curve.noise is not None and not rows:
        # Smoothing has left too little of the noise to measure it here.
        errors = curve.noise.errors(np.linspace(t[0], t[-1], 21), range(len(band)))[:, 0]
        band += 2 * REST_ERRORS * np.median(errors, axis=0)
    return t, q, band


def _of_samples(t: Array, q: Array, band: Array, least: float) -> _Found:
    rounding = _ROUNDING * np.abs(q).max()
    for first, last in _runs((np.abs(np.diff(q, axis=0)) - band).max(axis=1) <= 0):
        if t[last] - t[first] >= least:
            times, run = t[first : last + 1], q[first : last + 1]
            for rows in _levels(times, run, band, rounding, least):
                yield times[rows][0], times[rows][-1], np.ptp(run[rows], axis=0).max()


def _noise_bands(t: Array, q: Array) -> Array:
    """For each joint, the width of its noise. That shows as small, quick swings to and fro."""
    bands = np.zeros(q.shape[1])
    for joint, column in enumerate(q.T):
        steps = np.flatnonzero(np.diff(column))
        turns = np.flatnonzero(np.diff(np.sign(np.diff(column)[steps])))
        starts, ends = steps[turns[:-1] + 1], steps[turns[1:]] + 1
        swings = np.abs(column[ends] - column[starts])
        is_quick = (t[ends] - t[starts] < LEAST_PAUSE) | (np.diff(turns) <= 2)
        is_noise = is_quick & (swings < REST_ERRORS * NOISIEST)
        in_series = is_noise[:-2] & is_noise[1:-1] & is_noise[2:]
        if in_series.any():
            bands[joint] = _BAND * np.quantile(swings[1:-1][in_series], 0.99)
    if bands.any():  # A joint whose encoder seldom flickers shows too few swings of its own.
        bands[bands == 0] = bands[bands > 0].min()
    return bands


def _levels(t: Array, q: Array, band: Array, rounding: float, least: float) -> Iterator[slice]:
    """Runs of rows that each stay in the band about their own median. The longest go first."""
    cuts = [0]
    while cuts[-1] < len(q):
        cuts.append(cuts[-1] + _rows_in_band(q[cuts[-1] :], band))
    is_free = np.ones(len(q), bool)
    lengths = t[np.array(cuts[1:]) - 1] - t[cuts[:-1]]
    for i in np.argsort(-lengths)[: np.count_nonzero(lengths >= least / 2)]:
        # The cuts may fall inside a standstill, which then reaches into the parts beside this one.
        near = slice(cuts[max(i - 2, 0)], cuts[min(i + 3, len(cuts) - 1)])
        level = np.median(q[cuts[i] : cuts[i + 1]], axis=0)
        for first, stop in near.start + _runs((np.abs(q[near] - level) <= band / 2).all(axis=1)):
            if first >= cuts[i + 1] or stop <= cuts[i] or t[stop - 1] - t[first] < least:
                continue
            rows = first + _resting_rows(q[first:stop], band, rounding)
            if len(rows) and t[rows[-1]] - t[rows[0]] >= least and is_free[rows].all():
                is_free[rows] = False
                yield slice(rows[0], rows[-1] + 1)


def _resting_rows(q: Array, band: Array, rounding: float) -> Array:
    """The rows without the arrival and the departure, which lie well off the middle half.

    There are none if the arm only creeps through the band.
    """
    middle = q[len(q) // 4 : len(q) - len(q) // 4]
    widths = np.ptp(middle, axis=0)
    is_exact = widths.max() <= rounding
    if not is_exact and _drifts(q, band):
        return np.empty(0, int)
    margin = rounding if is_exact else np.maximum(widths, band / _BAND) / 2
    inside = (q >= middle.min(axis=0) - margin) & (q <= middle.max(axis=0) + margin)
    first, last = np.flatnonzero(inside.all(axis=1))[[0, -1]]
    return np.arange(first, last + 1)


def _rows_in_band(q: Array, band: Array) -> int:
    """How many rows, from the first, fit in the band."""
    count = 16
    while count < len(q) and (np.ptp(q[:count], axis=0) <= band).all():
        count *= 2
    widths = np.maximum.accumulate(q[:count]) - np.minimum.accumulate(q[:count])
    return int(np.count_nonzero((widths <= band).all(axis=1)))


def _drifts(q: Array, band: Array) -> bool:
    """Whether the means of its thirds differ by more than noise would make them."""
    means = [third.mean(axis=0) for third in np.array_split(q - q[0], min(3, len(q)))]
    return bool((np.ptp(means, axis=0) > band * max(_DRIFT, 1 / len(q) ** 0.5)).any())
