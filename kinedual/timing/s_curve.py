"""The S-curve: the fastest way over a distance from rest to rest, under limits up to jerk.

It has seven phases of constant jerk. Acceleration ramps up, holds and ramps down; the speed
cruises; and braking mirrors the start. A hold or a cruise may take no time.
"""

import numpy as np

from ..arguments import Array
from ..polynomials import taylor_shift

_JERK_SIGNS = np.array([1, 0, -1, 0, -1, 0, 1])
# A ramp takes at least this share of its move, so that acceleration is continuous even where jerk
# has no limit. That makes the move longer by at most twice as much.
_LEAST_RAMP = 1e-4
_LEAST_PHASE = 1e-10  # Of all the moves together, so that their clock's rounding does not show.
_ROUNDING = 1e-9  # Of a ramp. A shorter phase is none.


def s_curves(distance: Array, v: Array, a: Array, j: Array) -> tuple[Array, Array]:
    """The phases of n moves: distance to jerk as each begins, (4, n, 7), and durations, (n, 7).

    The limits v, a and j may be infinite, but not both a and j.
    """
    ramp, hold, cruise = _phase_durations(distance, v, a, j)
    durations = np.column_stack([ramp, hold, ramp, cruise, ramp, hold, ramp])
    # The jerk that covers the distance in these times. It is j, unless a phase was lengthened.
    jerk = distance / (ramp * (ramp + hold) * (2 * ramp + hold + cruise))

    starts = np.zeros((4, *durations.shape))
    starts[3] = jerk[:, None] * _JERK_SIGNS
    for phase in range(1, len(_JERK_SIGNS)):
        before = starts[:, :, phase - 1, None]
        starts[:3, :, phase, None] = taylor_shift(before, durations[:, phase - 1], 2)
    return starts, durations


def _phase_durations(distance: Array, v: Array, a: Array, j: Array) -> Array:
    """Of each ramp, each hold and the cruise: (3, n)."""
    least = np.maximum(distance / v, 2 * np.sqrt(distance / a))  # No move is quicker.
    # A ramp ends at the limit on acceleration, or in time for that on speed, or for the distance.
    with np.errstate(invalid="ignore"):  # Two infinite limits give a NaN, which fmin leaves out.
        ramp = np.fmin.reduce([a / j, np.sqrt(v / j), np.cbrt(distance / (2 * j))])
    ramp = np.maximum(ramp, _LEAST_RAMP * least)
    peak = np.minimum(a, j * ramp)

    # A hold ends in time for the speed, peak (ramp + hold), or for the distance, which with no
    # cruise is that speed times (2 ramp + hold).
    for_distance = (np.sqrt(ramp**2 + 4 * distance / peak) - 3 * ramp) / 2
    hold = np.minimum(v / peak - ramp, for_distance).clip(0)
    cruise = (distance / v - 2 * ramp - hold).clip(0)

    phases = np.array([ramp, hold, cruise])
    shortest = _LEAST_PHASE * phases.sum()
    return np.where(phases > _ROUNDING * ramp, np.maximum(phases, shortest), 0)
