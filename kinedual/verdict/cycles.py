"""What jumps make of the higher rates: the controller's differences, or else infinity.

A controller with the period T sees a rate only as a difference of its setpoints. Around a jump we
take such differences too, at every phase, from the highest derivative that is continuous. So a
lone step counts as step / T, the motion beside it adds with its sign, and many small steps make
the slope that they have together. The controller's own differences are averages of these.
"""

from functools import partial
from math import comb

import numpy as np

from ..arguments import Array
from ..polynomials import taylor_shift
from ..poses.motion import vectors_of
from ..trajectory.curves import Curve, time_tolerance_of
from .jumps import ORDERS, Jumps
from .sampling import Grid
from .search import Found, search
from .signals import Signals, magnitudes

MAX_JUMPS = 10_000  # Those that are searched. Any others count in full, on top of the smooth peak.

_FIRST = 16  # The largest few are searched first, since they usually rule out the rest.
_CYCLES = np.arange(-2, 3)  # Where the samples of a difference lie.
_NEVER = -1e150  # Stands for the positions, which have no differences.
_ROUNDING = 2 * np.finfo(float).eps  # Of each of them, relative to the largest.


def infinities(signals: Signals, jumps: Jumps, smooth: Found) -> Found:
    """The peaks and the stretches if there is no period."""
    values, times, stretches = smooth.values.copy(), smooth.times.copy(), [smooth.stretches]
    for row, (mover, order) in enumerate(zip(signals.movers, signals.orders, strict=True)):
        if below := [jumps.sizes[mover, k] for k in range(order) if (mover, k) in jumps.sizes]:
            values[row], times[row] = np.inf, jumps.times[below[0].argmax()]
            t = jumps.times[np.any(below, axis=0) & (signals.limits[row] < np.inf)]
            stretches.append(np.column_stack(np.broadcast_arrays(row, t, t, np.inf, t)))
    return Found(values, times, np.vstack(stretches))


def differences(
    signals: Signals,
    curve: Curve,
    jumps: Jumps,
    period: float,
    smooth: Found,
    wanted: Array,
    ceilings: Array,
) -> Found:
    """The smooth peaks and stretches, with the differences of the wanted signals at the jumps."""
    lowest = jumps.lowest(signals.arm.dof + 2)[signals.movers]
    rows = np.flatnonzero(wanted & (lowest < signals.orders))
    if not len(rows):
        return smooth
    # For each of those signals: of which derivative it is a difference, and of what order that is.
    bases = np.maximum(lowest[rows] - 1, 0)
    depths = signals.orders[rows] - bases
    measure = partial(_measure, signals, curve, jumps, period, (rows, bases, depths))
    bounds = np.array(
        [
            _bound(jumps, signals.movers[r], b, d, period)
            for r, b, d in zip(rows, bases, depths, strict=True)
        ]
    )
    found, time_tolerance = (
        smooth,
        max(curve.time_tolerance, time_tolerance_of(_CYCLES * 2 * period)),
    )
    for count in (_FIRST, MAX_JUMPS, 0):
        # The most that each jump could add to the smooth peak, over what would matter.
        room = np.minimum(found.values, ceilings)[rows] - smooth.values[rows]
        scale = found.values[rows] + bounds.max(axis=1) + np.finfo(float).tiny
        promise = ((bounds - room.clip(0)[:, None]) / scale[:, None]).max(axis=0)
        left = np.flatnonzero(promise > 0)
        if not len(left):
            break
        if not count:
            found = found.beside(_in_full(ceilings, jumps, smooth, rows, bounds * (promise > 0)))
            break
        edges = left[np.argsort(-promise[left])[:count]]
        grid = _around(jumps, np.sort(edges), period, (depths.max() + 1) // 2, time_tolerance)
        found = search(
            signals, partial(measure, time_tolerance), grid, ceilings, time_tolerance, found
        )
        bounds[:, edges] = 0
    span = curve.edges[[0, -1]]
    found.stretches[:, [1, 2, 4]] = found.stretches[:, [1, 2, 4]].clip(*span)
    return found._replace(times=found.times.clip(*span))


def _bound(jumps: Jumps, mover: int, base: int, depth: int, period: float) -> Array:
    """At each edge, the most that a mover's jumps can add to one of its differences.

    Each jump's part lies under a triangle, and a sum of triangles peaks at one of their tips.
    """
    t, total = jumps.times - jumps.times[0], np.zeros(len(jumps.times))
    for order in range(base + depth):
        if (sizes := jumps.sizes.get((mover, order))) is not None:
            slopes = base + depth - 1 - order
            rounded = not slopes and depth > 1  # Any other part has steps or steep sides.
            width, height = (depth / 2, 1) if rounded else (depth, 2 * comb(slopes, slopes // 2))
            total += height * _triangles(t, sizes, width * period) / period ** (slopes + 1)
    return total


def _triangles(t: Array, sizes: Array, width: float) -> Array:
    """At each time, the sum of the sizes, each less by its distance as a share of the width."""
    first, last = np.searchsorted(t, t - width, "right"), np.searchsorted(t, t + width)
    total, moment = (np.r_[0, np.cumsum(x)] for x in (sizes, sizes * t))
    own = np.arange(len(t))
    distances = sum(moment[i] - moment[own] - t * (total[i] - total[own]) for i in (first, last))
    crowded = np.maximum(total[last] - total[first] - distances / width, sizes)
    return np.where(last - first > 1, crowded, sizes)


def _in_full(ceilings: Array, jumps: Jumps, smooth: Found, rows: Array, bounds: Array) -> Found:
    """The bounds themselves, for the jumps that were not searched."""
    values, times, span = smooth.values.copy(), smooth.times.copy(), jumps.times
    reached = smooth.values[rows, None] + bounds
    values[rows], times[rows] = reached.max(axis=1), span[reached.argmax(axis=1)]
    # Where the smooth peak is over the limit as well, the bound says nothing about a jump.
    ceilings = np.where(smooth.values > ceilings, np.inf, ceilings)[rows]
    i, edge = np.nonzero(reached > ceilings[:, None])
    t = span[edge]
    return Found(values, times, np.column_stack([rows[i], t, t, reached[i, edge], t]))


def _around(jumps: Jumps, edges: Array, period: float, reach: int, time_tolerance: float) -> Grid:
    """The times at which a difference takes in a jump, in the pieces on which it is smooth."""
    kinks = (jumps.times[edges, None] + period * np.arange(-reach, reach + 1)).ravel()
    start, end = jumps.times[[0, -1]] + reach * period * np.multiply(jumps.rests, [-1, 1])
    kinks = np.unique(kinks.clip(start, end))
    lengths = np.diff(kinks)
    near = (lengths > 2 * time_tolerance) & (lengths <= period + time_tolerance)
    a, b = kinks[:-1][near], kinks[1:][near]
    return Grid(np.column_stack([a, (a + b) / 2, b]).ravel(), np.tile([1, 0, -1], len(a)))


def _measure(
    signals: Signals,
    curve: Curve,
    jumps: Jumps,
    period: float,
    plan: tuple[Array, Array, Array],
    time_tolerance: float,
    grid: Grid,
) -> Array:
    """The differences at the grid's times, and their slopes, less their own rounding."""
    rows, bases, depths = plan
    cycles = _CYCLES[(-(depths.max() // 2) <= _CYCLES) & ((depths.max() + 1) // 2 >= _CYCLES)]
    q = _held(curve, jumps, grid, period * cycles, time_tolerance)[: bases.max() + 2]
    motion = signals.arm.motion(*q)
    linear, spin = vectors_of(motion)
    turned = _turned(motion.rotation) if 0 in bases else np.zeros_like(spin[0])
    movers = [*np.moveaxis(q[..., None], -2, 0), linear, np.concatenate([turned[None], spin])]

    result = np.zeros((2, len(signals), len(grid.t)))
    result[0, signals.orders == 0] = _NEVER
    for row, base, depth in zip(rows, bases, depths, strict=True):
        first = -(depth // 2) - cycles[0]
        own = movers[signals.movers[row]][base : base + 2, first : first + depth + 1]
        value, slope = magnitudes(*np.diff(own, depth, axis=1)[:, 0] / period**depth)
        rounding = _ROUNDING * np.abs(own[0]).max(axis=(0, 2)) * (2 / period) ** depth
        result[:, row] = np.maximum(value - rounding, 0), slope
    return result


def _held(curve: Curve, jumps: Jumps, grid: Grid, offsets: Array, time_tolerance: float) -> Array:
    """Position to jerk at each offset from each time, (4, offsets, n, dof).

    Past an end of the span the arm stands still if it rests there, and else goes on as it went.
    """
    start, end = curve.edges[[0, -1]]
    beside = grid.t + grid.side * time_tolerance + offsets[:, None]
    inside = beside.clip(start + curve.time_tolerance, end - curve.time_tolerance)
    parts = curve.evaluate(inside.ravel(), ORDERS - 1)
    resting = ((beside < start) & jumps.rests[0]) | ((beside > end) & jumps.rests[1])
    later = np.where(
        resting, beside.clip(start, end) - inside, (grid.t - inside) + offsets[:, None]
    )
    parts = taylor_shift(parts, later.ravel())
    parts[1:, resting.ravel()] = 0
    return parts.reshape(ORDERS, *beside.shape, -1)


def _turned(rotations: Array) -> Array:
    """The sum of the turns from each cycle to the next, whose differences are those of ω."""
    from scipy.spatial.transform import Rotation

    steps = Rotation.from_matrix((rotations[1:] @ rotations[:-1].mT).reshape(-1, 3, 3)).as_rotvec()
    turns = np.pad(steps.reshape(len(rotations) - 1, -1, 3), ((1, 0), (0, 0), (0, 0)))
    return np.cumsum(turns, axis=0)
