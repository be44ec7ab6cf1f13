"""What jumps make of the higher rates: the controller's differences, or else infinity."""

from math import comb

import numpy as np

from ..arguments import Array
from ..limits.quantities import Quantity
from ..limits.table import Table
from ..trajectory.curves import Curve, time_tolerance_of
from .differences import Differences
from .jumps import JUMP_ORDERS, Jumps
from .maxima import Maxima, stretches_of
from .sampling import Grid
from .search import find_maxima
from .zoning import Zoning

MAX_JUMPS = 10_000  # Those that are searched. Any others count in full, on top of the smooth peak.

_FIRST = 16  # The largest few are searched first, since they usually rule out the rest.


def with_infinities(table: Table, jumps: Jumps, smooth: Maxima) -> Maxima:
    """The smooth maxima, with infinity for each row in whose signal a lower order jumps."""
    values, times, stretches = smooth.values.copy(), smooth.times.copy(), [smooth.stretches]
    for i in np.flatnonzero(jumps.lowest_orders(table) < table.orders):
        keys = [(table[i].signal, order) for order in range(table[i].order)]
        sizes = [jumps.sizes[key] for key in keys if key in jumps.sizes]
        values[i], times[i] = np.inf, jumps.times[sizes[0].argmax()]
        if table.limited[i]:
            t = jumps.times[np.any(sizes, axis=0)]
            stretches.append(stretches_of(i, t, t, np.inf, t))
    return Maxima(values, times, np.concatenate(stretches))


def with_differences(
    table: Table,
    curve: Curve,
    jumps: Jumps,
    period: float,
    smooth: Maxima,
    wanted: Array,
    ceilings: Array,
    zoning: Zoning | None = None,
) -> Maxima:
    """The smooth maxima, with the differences around the jumps for the rows that are wanted."""
    lowest = jumps.lowest_orders(table)
    rows = np.flatnonzero(wanted & (lowest < table.orders))
    if not len(rows):
        return smooth
    bases = np.maximum(lowest[rows] - 1, 0)
    tolerance = max(curve.time_tolerance, time_tolerance_of(np.array([JUMP_ORDERS * period])))
    differences = Differences(table, curve, jumps.rests, period, tolerance, rows, bases)
    measure = zoning.weighed(differences.measure, curve) if zoning else differences.measure
    cycles = (differences.depths.max() + 1) // 2  # To either side of a jump, that take it in.

    # For each of the rows, the most that the jumps can add at each edge that is not yet searched.
    added = np.array(
        [_most_added(jumps, table[i], base, period) for i, base in zip(rows, bases, strict=True)]
    )
    found = smooth
    for count in (_FIRST, MAX_JUMPS):
        edges = _edges_that_matter(table, rows, added, smooth, found, ceilings)[:count]
        if not len(edges):
            break
        grid = _grid_around(jumps, np.sort(edges), period, cycles, tolerance)
        found = find_maxima(table, measure, grid, ceilings, tolerance, found)
        added[:, edges] = 0
    edges = _edges_that_matter(table, rows, added, smooth, found, ceilings)
    if len(edges):
        added[:, ~np.isin(np.arange(len(jumps.times)), edges)] = 0
        found = found.joined_with(_added_in_full(rows, added, jumps.times, smooth, ceilings))

    # A difference at rest reaches past the span, but a report's times lie within it.
    stretches = found.stretches.copy()
    for column in ("start", "end", "time"):
        stretches[column] = stretches[column].clip(*curve.span)
    return Maxima(found.values, found.times.clip(*curve.span), stretches)


def _most_added(jumps: Jumps, row: Quantity, base: int, period: float) -> Array:
    """At each edge, the most that a signal's jumps can add to a difference of its part `base`.

    Each jump's share lies under a triangle, and a sum of triangles peaks at one of their tips.
    """
    t = jumps.times - jumps.times[0]
    depth = row.order - base
    total = np.zeros(len(t))
    for order in range(row.order):
        sizes = jumps.sizes.get((row.signal, order))
        if sizes is None:
            continue
        between = row.order - 1 - order  # The orders between the one that jumps and the row's.
        if not between and depth > 1:  # Its share is a B-spline.
            width, height = depth / 2, 1
        else:  # It has steps or steep sides.
            width, height = depth, 2 * comb(between, between // 2)
        total += height * _sum_of_triangles(t, sizes, width * period) / period ** (between + 1)
    return total


def _sum_of_triangles(t: Array, sizes: Array, width: float) -> Array:
    """At each time, the sum of the sizes, each less by its distance as a share of the width."""
    first = np.searchsorted(t, t - width, "right")
    last = np.searchsorted(t, t + width)
    total = np.r_[0, np.cumsum(sizes)]
    moment = np.r_[0, np.cumsum(sizes * t)]

    def distances_to(end: Array) -> Array:
        """Σ size · distance, over the jumps from each one to this end of its window."""
        return moment[end] - moment[:-1] - t * (total[end] - total[:-1])

    distances = distances_to(first) + distances_to(last)
    together = np.maximum(total[last] - total[first] - distances / width, sizes)
    return np.where(last - first > 1, together, sizes)


def _edges_that_matter(
    table: Table, rows: Array, added: Array, smooth: Maxima, found: Maxima, ceilings: Array
) -> Array:
    """Those at which a row could pass its peak so far, or its ceiling; the likeliest first."""
    room = np.minimum(found.values, ceilings)[rows] - smooth.values[rows]
    # What a jump adds to a formula is only an estimate, and so rules out nothing.
    room = np.where(table.kinematic[rows], room.clip(0), 0)
    scale = found.values[rows] + added.max(axis=1) + np.finfo(float).tiny
    excess = ((added - room[:, None]) / scale[:, None]).max(axis=0)
    edges = np.flatnonzero(excess > 0)
    return edges[np.argsort(-excess[edges])]


def _added_in_full(rows: Array, added: Array, t: Array, smooth: Maxima, ceilings: Array) -> Maxima:
    """The smooth peaks with all that could be added, for the jumps that were not searched."""
    values, times = smooth.values.copy(), smooth.times.copy()
    reached = smooth.values[rows, None] + added
    values[rows], times[rows] = reached.max(axis=1), t[reached.argmax(axis=1)]
    # Where the smooth peak is over the limit as well, this says nothing about a jump.
    ceilings = np.where(smooth.values > ceilings, np.inf, ceilings)[rows]
    i, edge = np.nonzero(reached > ceilings[:, None])
    return Maxima(values, times, stretches_of(rows[i], t[edge], t[edge], reached[i, edge], t[edge]))


def _grid_around(jumps: Jumps, edges: Array, period: float, cycles: int, tolerance: float) -> Grid:
    """The times at which a difference takes in a jump, in the pieces on which it is smooth."""
    kinks = (jumps.times[edges, None] + period * np.arange(-cycles, cycles + 1)).ravel()
    start = jumps.times[0] - (cycles * period if jumps.rests[0] else 0)
    end = jumps.times[-1] + (cycles * period if jumps.rests[1] else 0)
    kinks = np.unique(kinks.clip(start, end))
    lengths = np.diff(kinks)
    near = (lengths > 2 * tolerance) & (lengths <= period + tolerance)
    a, b = kinks[:-1][near], kinks[1:][near]
    return Grid(np.column_stack([a, (a + b) / 2, b]).ravel(), np.tile([1, 0, -1], len(a)))
