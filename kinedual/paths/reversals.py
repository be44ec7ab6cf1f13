"""Finding where a path turns back smoothly, as a pendulum does at the end of its swing."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..trajectory.curves import Curve
from ..verdict.sampling import Grid, parts_on_grid

LEAST_LENGTH = 1e-7  # A shorter stretch of a path has no direction to speak of, in rad or m.

_HAIRPIN = 0.25  # A path reverses if it slows to this share of its speed nearby, and turns back.
_SAME = 0.01  # Two reversals within this share of their half-width are one.
_JUMP = 1e-7  # A rate jumps at a break if its two sides differ by this share of its peak.
_TINY = np.finfo(float).tiny ** 0.5  # Keeps a quotient finite.


class Reversals(NamedTuple):
    """The places where a path turns back, in order, by the path's own time."""

    times: Array
    half_widths: Array  # For so long before and after, the acceleration stays about the same.
    accelerations: Array  # The length of the acceleration vector.

    def only(self, index: Array) -> "Reversals":
        """Some of the reversals."""
        return Reversals(*(column[index] for column in self))


NO_REVERSALS = Reversals(np.empty(0), np.empty(0), np.empty(0))


def find_reversals(curve: Curve, t: Array, speeds: Array) -> Reversals:
    """The reversals of a curve, given its speeds at times that are dense enough to show them."""
    is_minimum = (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:])
    found = _near_standstills(curve, t[1:-1][is_minimum])
    found = found.only(np.argsort(found.times))
    found = found.only(np.diff(found.times, prepend=-np.inf) > _SAME * found.half_widths)

    # Neighbours must not overlap.
    half_gaps = np.diff(found.times, prepend=-np.inf, append=np.inf) / 2
    half_widths = np.minimum(found.half_widths, np.minimum(half_gaps[:-1], half_gaps[1:]))
    found = found._replace(half_widths=half_widths)

    velocity_before = curve.evaluate(found.times - half_widths / 2, 1)[1]
    velocity_after = curve.evaluate(found.times + half_widths / 2, 1)[1]
    return found.only(np.vecdot(velocity_before, velocity_after) < 0)


def _near_standstills(curve: Curve, t: Array) -> Reversals:
    """Those minima of the speed, near these times, where the path all but stops yet accelerates."""
    start, end = curve.edges[[0, -1]]
    for _ in range(3):  # Newton's method, for the time at which the speed is least.
        v, a, j = curve.evaluate(t, 3)[1:]
        t = np.clip(t - np.vecdot(v, a) / (np.vecdot(a, a) + _TINY), start, end)
    speeds, accelerations, jerks = np.linalg.norm([v, a, j], axis=2)

    half_widths = np.minimum(accelerations / (jerks + _TINY), np.minimum(t - start, end - t) / 2)
    # To turn back just where a rate jumps is to make a corner, so the width there is zero.
    half_widths = np.minimum(half_widths, _time_to_nearest_jump(curve, t))

    is_slow = speeds < _HAIRPIN * accelerations * half_widths
    is_visible = accelerations * half_widths**2 > LEAST_LENGTH
    return Reversals(t, half_widths, accelerations).only(is_slow & is_visible)


def _time_to_nearest_jump(curve: Curve, t: Array) -> Array:
    jumps = _jump_times(curve) if len(t) else np.empty(0)
    if not len(jumps):
        return np.full(len(t), np.inf)
    neighbours = (np.searchsorted(jumps, t) + np.array([[-1], [0]])).clip(0, len(jumps) - 1)
    return np.abs(jumps[neighbours] - t).min(axis=0)


def _jump_times(curve: Curve) -> Array:
    """The breaks at which the curve's velocity or acceleration jumps."""
    breaks = curve.edges[1:-1]
    before = parts_on_grid(curve, Grid(breaks, np.full(len(breaks), -1)), 3)[1:3]
    after = parts_on_grid(curve, Grid(breaks, np.full(len(breaks), 1)), 3)[1:3]
    peaks = np.abs(before).max(axis=(1, 2), initial=0, keepdims=True)
    return breaks[(np.abs(after - before) > _JUMP * peaks).any(axis=(0, 2))]
