"""What jumps at a curve's breaks, and as it leaves or reaches rest, and by how much."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..poses.motion import vectors_of
from ..trajectory.curves import Curve, is_rest
from .sampling import Grid, sampled
from .signals import TOOL, Signals

ORDERS = 4  # Position to jerk. A jump in snap makes nothing that we report infinite.

_ROUNDING = 1e-9  # Of a user's function or a solver, relative to the quantity's peak.
_SMALL = 1e-3  # A joint's peak counts as at least this share of the largest joint's.
_LAST_BITS = 4e-15  # The rounding in a piece's positions, relative to the largest.
_GAIN = 10  # Each derivative of a piece of length h multiplies that by up to about 10 / h.
_SHORT = 1e-3  # A piece under this share of the mean may be too short to show its own rates.
_AT_ONCE = 2**14


class Jumps(NamedTuple):
    """The jumps that are more than rounding."""

    times: Array  # The curve's edges.
    sizes: dict[tuple[int, int], Array]  # By mover and order, the size at each edge.
    rests: tuple[bool, bool]  # Whether the arm stands still before the span, and after it.

    def lowest(self, movers: int) -> Array:
        """For each mover the lowest order that jumps, or 4 if none does."""
        lowest = np.full(movers, ORDERS)
        for mover, order in self.sizes:
            lowest[mover] = min(lowest[mover], order)
        return lowest

    def only(self, edges: Array) -> "Jumps":
        """Those at some of the edges."""
        sizes = {key: own * edges for key, own in self.sizes.items() if own[edges].any()}
        return self._replace(sizes=sizes)


def still_ends(curve: Curve, signals: Signals, peaks: Array) -> Array:
    """Whether the arm is at rest at the start of the span, and at its end."""
    speeds = np.abs(sampled(curve, Grid(curve.edges[[0, -1]], np.array([1, -1])), 1)[1])
    return is_rest(speeds.max(axis=1), peaks[TOOL:][signals.orders[TOOL:] == 1].max())


def find_jumps(curve: Curve, signals: Signals, peaks: Array) -> Jumps:
    """The sizes at every edge, for whatever jumps at any of them."""
    edges, last = curve.edges, len(curve.edges) - 1
    start, end = still_ends(curve, signals, peaks) & curve.whole & (curve.step is None)
    sizes = np.abs(peaks[TOOL:]).reshape(6, -1)
    sizes = np.vstack([sizes[:2].max(axis=0), sizes[2:]])[:, None]
    floor = _ROUNDING * (sizes + _SMALL * sizes.max(axis=2, keepdims=True))[:ORDERS]

    # Each edge is compared with itself. So are the two ends of a run of short pieces, in whose
    # own rounding a jump could hide.
    own, lengths = np.arange(1 - start, last + end), np.diff(edges)
    short = np.diff(np.r_[False, lengths < _SHORT * lengths.mean(), False]).nonzero()[0]
    runs = short.reshape(-1, 2)[np.isin(short.reshape(-1, 2), own).all(axis=1)]
    pairs = np.vstack([np.column_stack([own, own]), runs])

    found: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(len(edges)))
    for i in range(0, len(pairs), _AT_ONCE):
        a, b = pairs[i : i + _AT_ONCE].T
        (left, before), (right, after) = _side(curve, a, -1, sizes), _side(curve, b, 1, sizes)
        change, drift = right - left, 2 * (edges[b] - edges[a])[:, None] * sizes[1:]
        change[np.abs(change) <= floor + before + after + drift] = 0
        if change.any():
            every = np.concatenate([np.abs(change), _tool_jumps(signals, left, change)], axis=2)
            for order, mover in np.argwhere(every.any(axis=1)).tolist():
                np.maximum.at(found[mover, order], a, every[order, :, mover])
    return Jumps(edges, dict(found), (bool(start), bool(end)))


def _side(curve: Curve, edges: Array, side: int, sizes: Array) -> tuple[Array, Array]:
    """Position to jerk on one side of some edges, and their rounding. Outside, the arm rests."""
    piece = edges - (side < 0)
    inside = (piece >= 0) & (piece < len(curve.edges) - 1)
    parts = sampled(curve, Grid(curve.edges[edges], np.where(inside, side, -side)), ORDERS)
    parts[1:, ~inside] = 0
    piece = piece.clip(0, len(curve.edges) - 2)
    h = np.where(inside, curve.edges[piece + 1] - curve.edges[piece], np.inf)[:, None]
    position = _LAST_BITS * sizes[0] + 4 * curve.stamp_rounding * sizes[1]
    rounding = position * (_GAIN / h) ** np.arange(ORDERS)[:, None, None]
    # And the edge's own time is known only to its last bits.
    rounding[:2] += 2 * curve.stamp_rounding * sizes[1:3]
    return parts[:-1], rounding + curve.time_tolerance / 4 * np.abs(parts[1:])


def _tool_jumps(signals: Signals, left: Array, change: Array) -> Array:
    """The sizes for the tool point and the tool's axes, (4, n, 2)."""
    before, after = signals.arm.motion(*left), signals.arm.motion(*(left + change))
    turn = np.linalg.norm(after.rotation - before.rotation, axis=(1, 2)) / np.sqrt(8)
    linear, spin = (
        np.linalg.norm(b - a, axis=2)
        for a, b in zip(vectors_of(before), vectors_of(after), strict=True)
    )
    sizes = np.stack([linear, np.vstack([2 * np.arcsin(turn.clip(0, 1)), spin])], axis=2)
    # A joint may jump without moving the tool, but for rounding in the arm's geometry.
    floor = _ROUNDING * np.maximum.accumulate(np.abs(change).max(axis=2))
    return np.where(sizes > floor[..., None] * [signals.reach, 1], sizes, 0)
