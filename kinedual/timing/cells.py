"""The cells of a track, on each of which the speed is one polynomial, and a guess at that speed."""

from math import factorial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, where
from ..messages import Message, Option
from ..paths.track import Track, limit_slopes
from .constraints import Constraints
from .steps import step_shares

_IN_ALL, _IN_A_LEG = 160, 24  # A cell takes at most this part of the whole time, and of its leg's.
_SPEED_RATIO = 1.6  # The most by which the speed changes across a cell,
_NEIGHBOURS = 3  # and the length from one cell to the next.
_CRUISE_RATIO = 1.05  # The most by which a speed that a step may be holding changes across one.
_FIRST = 1e-6  # A cell beside a stop with this share of its leg takes about 0.1% of the time.
STRIDE = 0.25  # The longest cell under a limit that varies as the joints turn, like the tool's.
_ALIKE = 1 / 8  # Within this share of a piece, or of a stride, smooth limits hardly vary.
_ROUNDS = 40
UNSEEN = 1e-6  # A limit does not bound a motion that moves its subject less than this.
_TINY = 1e-9  # Stands for zero where a limit does not feel the motion.
_AT_ONCE = 2**15


class Cells(NamedTuple):
    """Stretches of a track's pieces, in order. Those from one stop to the next make a leg."""

    piece: Array
    offset: Array  # Of its start, in that piece.
    length: Array
    leaves_stop: Array
    reaches_stop: Array
    limit_share: Array  # The share of each limit that it may use.
    weights: Array  # Those of the limits that hold on it, as `Constraints` has them.

    def only(self, chosen: slice | Array) -> "Cells":
        """Some of the cells."""
        return Cells(*(column[chosen] for column in self))

    def halved(self, split: Array) -> "Cells":
        """The cells, with those that a mask chooses cut in two."""
        parents = np.repeat(np.arange(len(split)), 1 + split)
        cells = self.only(parents)
        is_second = np.diff(parents, prepend=-1) == 0
        length = np.where(split[parents], cells.length / 2, cells.length)
        return cells._replace(
            offset=np.where(is_second, cells.offset + length, cells.offset),
            length=length,
            leaves_stop=cells.leaves_stop & ~is_second,
            reaches_stop=cells.reaches_stop & (is_second | ~split[parents]),
        )


def cells_of(track: Track, constraints: Constraints, sets: Array) -> Cells:
    """Cells that are short wherever the geometry, or the speed that it allows, changes fast.

    `sets` tells which limits hold on each piece.
    """
    count, rests = len(track.lengths), track.end_rates[0] == 0
    cells = Cells(
        piece=np.arange(count),
        offset=np.zeros(count),
        length=track.lengths,
        leaves_stop=np.r_[rests[0], track.stops[1:]],
        reaches_stop=np.r_[track.stops[1:], rests[1]],
        limit_share=np.ones(count),
        weights=constraints.weights_of(sets),
    )
    for _ in range(2):  # No cell's end is beside two stops.
        cells = cells.halved(cells.leaves_stop | cells.reaches_stop)
    cells, factors = _refined(track, constraints, _fine_at_moving_ends(track, cells))
    changes = np.flatnonzero(np.diff(cells.weights, axis=0).any(axis=1) & ~cells.leaves_stop[1:])
    if len(changes) and constraints.margin:
        places = np.cumsum(cells.length)[changes]
        reaches = constraints.margin * _speeds(track, cells, factors)[changes + 1]
        cells, _ = _refined(track, constraints, _with_margins(cells, places, reaches))
    return cells


def _fine_at_moving_ends(track: Track, cells: Cells) -> Cells:
    """The cells, so short at each end at speed that its acceleration changes that speed little."""
    speeds, accelerations = track.end_rates
    for _ in range(_ROUNDS):
        split = np.zeros(len(cells.length), bool)
        split[[0, -1]] = 8 * np.abs(accelerations) * cells.length[[0, -1]] > speeds**2
        if not split.any():
            break
        cells = cells.halved(split)
    return cells


def _with_margins(cells: Cells, places: Array, reaches: Array) -> Cells:
    """The cells, with the tightest limits that hold within reach of each place all around it."""

    def around_places() -> list[slice]:
        ends = np.cumsum(cells.length)[:-1]
        firsts, lasts = np.searchsorted(ends, [places - reaches, places + reaches])
        return [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]

    for _ in range(_ROUNDS):
        split = np.zeros(len(cells.length), bool)
        for near, reach in zip(around_places(), reaches, strict=True):
            split[near] |= cells.length[near] > reach
        if not split.any():
            break
        cells = cells.halved(split)
    weights = cells.weights.copy()
    for near in around_places():
        weights[near] = np.maximum(weights[near], cells.weights[near].max(axis=0))
    return cells._replace(weights=weights)


def _refined(track: Track, constraints: Constraints, cells: Cells) -> tuple[Cells, Array]:
    """The cells, halved until none is too long; and their factors."""
    longest = np.inf if constraints.table.of_joint.all() else STRIDE
    factors = _limit_factors(track, constraints, cells)
    for _ in range(_ROUNDS):
        speeds = _speeds(track, cells, factors)
        split = _too_long(cells, speeds, factors, longest)
        if constraints.zoning:
            split |= _cruises_unevenly(speeds, factors) & ~_is_small(track, cells)
        if not split.any():
            break
        cells = cells.halved(split)
        halves = np.repeat(split, 1 + split)
        factors = np.repeat(factors, 1 + split, axis=-1)
        factors[2][:, cells.offset > 0] = 0  # Only a piece's start has a step.
        unlike = halves
        if constraints.table.is_smooth:  # Then a small part of a piece keeps its parent's factors.
            unlike = halves & ~_is_small(track, cells)
        if unlike.any():
            factors[..., unlike] = _limit_factors(track, constraints, cells.only(unlike))
    return cells, factors


def _is_small(track: Track, cells: Cells) -> Array:
    return cells.length <= _ALIKE * track.lengths[cells.piece].clip(max=STRIDE)


def _cruises_unevenly(speeds: Array, factors: Array) -> Array:
    """The cells at a limit on velocity that changes too fast to be followed within 1%."""
    slow, fast = np.sort([speeds[:-1], speeds[1:]], axis=0)
    cruises = slow * factors[1, 0] * _SPEED_RATIO > 1
    return cruises & (fast > _CRUISE_RATIO * slow)


def guessed_speeds(track: Track, constraints: Constraints, cells: Cells) -> Array:
    """About the fastest speed at the start of each cell, and at the end of the last."""
    return _speeds(track, cells, _limit_factors(track, constraints, cells))


def guessed_duration(track: Track, constraints: Constraints, cells: Cells) -> float:
    """About the least duration, and mostly less."""
    return float(_durations(cells, guessed_speeds(track, constraints, cells)).sum())


def _durations(cells: Cells, speeds: Array) -> Array:
    return 2 * cells.length / (speeds[:-1] + speeds[1:])


def _limit_factors(track: Track, constraints: Constraints, cells: Cells) -> Array:
    """Three factors for each order k from 1 to 4, and each cell: (3, 4, cells).

    With the distance s, the tightest limit of order k is used by about the first factor times the
    k-th rate of s, plus the second times ṡ to the power k. A step at the cell's start uses the
    third times ṡ to the power k, of the limit one order higher.
    """
    factors = np.zeros((3, 4, len(cells.piece)))
    orders = constraints.table.orders
    for i in range(0, len(cells.piece), _AT_ONCE):
        run = cells.only(slice(i, i + _AT_ONCE))
        offsets = run.offset + run.length * np.array([[0.1], [0.9]])  # Near each cell's two ends.
        q = track.at(np.tile(run.piece, 2), offsets.ravel(), constraints.top)
        sensitivities = constraints.sensitivities(q, np.tile(run.weights, (2, 1)))
        _check_bounded(constraints, q, sensitivities)
        lengths = constraints.lengths(sensitivities)
        lengths = lengths.reshape(constraints.top, 2, len(run.piece), -1).max(axis=1)
        for k in np.unique(orders):
            tightest = lengths[[0, k - 1]][..., orders == k].max(axis=2)
            factors[:2, k - 1, i : i + _AT_ONCE] = tightest / run.limit_share
    if track.has_steps:
        first = np.flatnonzero(cells.offset == 0)
        steps = constraints.lengths(step_shares(track, constraints, cells.piece[first]))
        factors[2, constraints.top - 2, first] = steps.max(axis=1) / cells.limit_share[first]
    return factors


def _check_bounded(constraints: Constraints, q: Array, sensitivities: Array) -> None:
    """Refuse a cell at neither of whose ends any limit above velocity feels the motion."""
    felt = np.abs(sensitivities * constraints.component_limits)
    felt = felt[..., constraints.component_orders > 1].max(axis=(0, 2)).reshape(2, -1).max(axis=0)
    moved = np.abs(q[1]).reshape(2, -1, q.shape[2]).min(axis=0)
    free = np.flatnonzero(felt < UNSEEN * moved.max(axis=1))
    if len(free):
        name = constraints.arm.joint_names[moved[free[0]].argmax()]
        python = f"kd.Limits(joint={{'acceleration': {{{name!r}: 5}}}})"
        raise InputError(
            Message(
                f"no limit bounds how fast {name} speeds up where the path passes "
                f"{where(q[0, free[0]])}. Give it a limit on acceleration, as with ",
                Option("max", f"{name}.acceleration=5", python),
                ".",
            )
        )


def _speeds(track: Track, cells: Cells, factors: Array) -> Array:
    """Each limit caps the speed by the geometry, and how fast it can grow from any slower place."""
    by_rate = factors[0]
    caps, caps_at_start = 1 / np.maximum(factors[1:] ** (1 / np.arange(1, 5)[:, None]), _TINY).max(
        axis=1
    )
    speeds = np.minimum(np.r_[np.minimum(caps, caps_at_start), 0], np.r_[0, caps])
    speeds[np.r_[cells.leaves_stop, True]] = 0
    speeds[[0, -1]] = np.minimum(track.end_rates[0], caps[[0, -1]])
    for k in range(2, 5):
        if by_rate[k - 1].any():
            # From rest under one limit, the speed to this power grows in step with the distance.
            power = k / (k - 1)
            limit = 1 / np.maximum(by_rate[k - 1], _TINY)
            growth = factorial(k) / factorial(k - 1) ** power * limit ** (1 / (k - 1))
            speeds = limit_slopes(speeds**power, growth * cells.length) ** (1 / power)
    return speeds


def _too_long(cells: Cells, speeds: Array, factors: Array, longest: float) -> Array:
    """Which cells to halve."""
    h = cells.length
    durations = _durations(cells, speeds)
    leg = np.cumsum(cells.leaves_stop)
    most_time = np.minimum(durations.sum() / _IN_ALL, np.bincount(leg, durations)[leg] / _IN_A_LEG)

    slow, fast = np.minimum(speeds[:-1], speeds[1:]), np.maximum(speeds[:-1], speeds[1:])
    neighbour = np.minimum(np.r_[np.inf, h[:-1]], np.r_[h[1:], np.inf])
    on_the_way = (durations > most_time) | (fast > _SPEED_RATIO * slow)
    on_the_way |= (h > longest) | (h > _NEIGHBOURS * neighbour)

    # Beside a stop, the highest rate is constant. That suits it only until a lower one binds.
    by_rate = factors[0]
    top = int(np.flatnonzero(by_rate.any(axis=1))[-1]) + 1
    rise_time = (factorial(top) * h * np.maximum(by_rate[top - 1], _TINY)) ** (1 / top)
    lower_shares = [by_rate[k - 1] * h * (top / rise_time) ** k for k in range(1, top)]
    suits = (top > 2) & (np.max(lower_shares, axis=0) < 1) & (rise_time < 2 * most_time)
    shortest = _FIRST ** (max(top, 3) / 3) * np.bincount(leg, h)[leg]
    return np.where(cells.leaves_stop | cells.reaches_stop, ~suits & (h > shortest), on_the_way)
