"""What jumps at a curve's breaks, and as it leaves or reaches rest, and by how much."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.signals import Signal
from ..limits.table import Table
from ..trajectory.curves import Curve
from ..trajectory.rest import is_nearly_at_rest
from .sampling import Grid, parts_on_grid

JUMP_ORDERS = 4  # Position to jerk. A jump in snap makes nothing that we report infinite.

_ROUNDING = 1e-9  # Of a user's function or a solver, relative to the quantity's peak.
_SMALL = 1e-3  # A joint's peak counts as at least this share of the largest joint's.
_LAST_BITS = 4e-15  # The rounding in a piece's positions, relative to the largest.
_GAIN = 10  # Each derivative of a piece of length h multiplies that by up to about 10 / h.
_SHORT = 1e-3  # A piece under this share of the mean may be too short to show its own rates.
_AT_ONCE = 2**14


class Jumps(NamedTuple):
    """The jumps that are more than rounding."""

    times: Array  # The curve's edges.
    sizes: dict[tuple[Signal, int], Array]  # By signal and order, the size at each edge.
    rests: tuple[bool, bool]  # Whether the arm stands still before the span, and after it.

    def lowest_orders(self, table: Table) -> Array:
        """For each row, the lowest order at which its signal jumps; or 4 if it never does."""
        lowest: dict[Signal, int] = {}
        for signal, order in self.sizes:
            lowest[signal] = min(lowest.get(signal, JUMP_ORDERS), order)
        return np.array([lowest.get(row.signal, JUMP_ORDERS) for row in table])

    def worst(self) -> tuple[int, Array]:
        """The lowest order that jumps in any signal, and its largest jump at each edge."""
        lowest = min(order for _, order in self.sizes)
        sizes = [size for (_, order), size in self.sizes.items() if order == lowest]
        return lowest, np.max(sizes, axis=0)

    def only(self, edges: Array) -> "Jumps":
        """Those at the edges that a mask chooses."""
        sizes = {key: size * edges for key, size in self.sizes.items() if size[edges].any()}
        return self._replace(sizes=sizes)


def still_ends(curve: Curve, joint_peaks: Array) -> Array:
    """Whether the arm is at rest at the start of the span, and at its end."""
    speeds = np.abs(parts_on_grid(curve, Grid(curve.span, np.array([1, -1])), 1)[1])
    return is_nearly_at_rest(speeds.max(axis=1), joint_peaks[1].max())


def find_jumps(curve: Curve, table: Table, joint_peaks: Array) -> Jumps:
    """The sizes at every edge, for whatever jumps at any. The peaks are of position to snap."""
    rests = still_ends(curve, joint_peaks) & curve.whole & (curve.step is None)
    edges, peaks = curve.edges, joint_peaks[:, None]
    floor = _ROUNDING * (peaks + _SMALL * peaks.max(axis=2, keepdims=True))[:JUMP_ORDERS]
    pairs = _compared_edges(edges, rests)

    sizes: dict[tuple[Signal, int], Array] = {}
    for i in range(0, len(pairs), _AT_ONCE):
        a, b = pairs[i : i + _AT_ONCE].T
        left, left_rounding = _beside(curve, a, -1, peaks)
        right, right_rounding = _beside(curve, b, 1, peaks)
        drift = 2 * (edges[b] - edges[a])[:, None] * peaks[1:]
        change = right - left
        change[np.abs(change) <= floor + left_rounding + right_rounding + drift] = 0
        if not change.any():
            continue
        by_source = {source: source.jumps(left, change) for source in table.sources}
        for signal in table.signals:
            found = by_source[signal.source][:, signal.place]
            for order in np.flatnonzero(found.any(axis=1)).tolist():
                at_edges = sizes.setdefault((signal, order), np.zeros(len(edges)))
                np.maximum.at(at_edges, a, found[order])
    return Jumps(edges, sizes, (bool(rests[0]), bool(rests[1])))


def _compared_edges(edges: Array, rests: Array) -> Array:
    """Pairs of edges: the curve before the first is compared with the curve after the second.

    Each break is paired with itself, and so is an end at rest. The two ends of a run of short
    pieces are a pair too, since a jump could hide in those pieces' own rounding.
    """
    breaks = np.arange(0 if rests[0] else 1, len(edges) if rests[1] else len(edges) - 1)
    lengths = np.diff(edges)
    is_short = np.r_[False, lengths < _SHORT * lengths.mean(), False]
    runs = np.flatnonzero(np.diff(is_short)).reshape(-1, 2)
    return np.vstack([np.column_stack([breaks, breaks]), runs[np.isin(runs, breaks).all(axis=1)]])


def _beside(curve: Curve, edges: Array, side: int, peaks: Array) -> tuple[Array, Array]:
    """Position to jerk on one side of some edges, and their rounding. Outside, the arm rests."""
    piece = edges if side > 0 else edges - 1
    inside = (piece >= 0) & (piece < len(curve.edges) - 1)
    parts = parts_on_grid(
        curve, Grid(curve.edges[edges], np.where(inside, side, -side)), JUMP_ORDERS
    )
    parts[1:, ~inside] = 0

    piece = piece.clip(0, len(curve.edges) - 2)
    h = np.where(inside, curve.edges[piece + 1] - curve.edges[piece], np.inf)[:, None]
    in_position = _LAST_BITS * peaks[0] + 4 * curve.stamp_rounding * peaks[1]
    rounding = in_position * (_GAIN / h) ** np.arange(JUMP_ORDERS)[:, None, None]
    # And the edge's own time is known only to its last bits.
    rounding[:2] += 2 * curve.stamp_rounding * peaks[1:3]
    return parts[:-1], rounding + curve.time_tolerance / 4 * np.abs(parts[1:])
