"""The spare joints along a whole path at once: the least motion that keeps clear of the ranges.

It minimises ∫ ‖q′‖² + a pull to the start + a penalty near each bound, by Gauss–Newton steps along
the self-motion at each sample. A choice made sample by sample would drift, or else leap.
"""

from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...inverse.task_space import TaskSpace
from ..banded import banded_solver, bands_of
from .exploring import explore
from .following import RETURN_RATE, Poses, StuckError, follow, onto_poses

# Angles are in radians here, and slides in units of the arm's reach.
_MARGIN = 0.25  # The penalty starts this far from a bound,
_MARGIN_GROWTH = 0.5  # or nearer, beside an end that lies nearer itself.
_CLEAR = 0.85  # A sample is clear if it is at most this share of the way into the margin.
_PENALTIES = (30.0, 3e2, 3e3, 3e4, 3e5)
_CLOSING = 1e7  # The weight of the gap at the end of a closed path.
_CLOSED = 1e-4
_STEPS = 60
_LONGEST_STEP = 0.4
_SETTLED = 3e-3  # It stops once no step would be longer.
_SHORTENINGS = 6


class _Cost(NamedTuple):
    """The cost of joint values at the samples, (n, dof)."""

    s: Array
    start: Array
    end: Array | None
    ranges: Array
    penalty: float

    def depths(self, q: Array) -> tuple[Array, Array]:
        """How far each joint is inside a margin, negative at the lower; and that margin's width."""
        lower, upper = self.ranges.T
        margin = np.minimum(_MARGIN, (upper - lower) / 4)
        widths = np.broadcast_to(margin, (2, *q.shape))
        for end, way in [(self.start, self.s - self.s[0]), (self.end, self.s[-1] - self.s)]:
            if end is not None:
                room = np.array([end - lower, upper - end])[:, None]
                widths = np.minimum(widths, room + _MARGIN_GROWTH * way[:, None])
        depths = q - q.clip(lower + widths[0], upper - widths[1])
        return depths, np.where(depths < 0, *widths)

    def deepest(self, q: Array) -> float:
        """As a share of the margin. Over 1 is out of range."""
        depths, widths = self.depths(q)
        return float((np.abs(depths) / (np.abs(widths) + 1e-9)).max())

    def at(self, q: Array) -> tuple[float, Array, Array]:
        """The cost, its gradient, and the diagonal of its Hessian but for the term of ‖q′‖²."""
        h = np.diff(self.s)[:, None]
        weights = np.convolve(h[:, 0], [0.5, 0.5])[:, None]
        slopes = np.diff(q, axis=0) / h
        depths, away = self.depths(q)[0], q - self.start
        stiffness = self.penalty * np.abs(depths)
        potential = RETURN_RATE**2 * away**2 / 2 + stiffness * depths**2
        cost = (h * slopes**2).sum() / 2 + (weights * potential).sum()
        gradient = weights * (RETURN_RATE**2 * away + 3 * stiffness * depths)
        gradient -= np.diff(slopes, axis=0, prepend=0, append=0)
        curvature = weights * (RETURN_RATE**2 + 6 * stiffness)
        if self.end is not None:
            gap = q[-1] - self.end
            cost += _CLOSING * (gap @ gap) / 2
            gradient[-1] += _CLOSING * gap
            curvature[-1] += _CLOSING
        return float(cost), gradient, curvature


class _Way(NamedTuple):
    """The joints at some distances along a path."""

    s: Array
    q: Array
    in_range: bool
    closes: bool  # If it was to.


def choose_spare_joints(
    space: TaskSpace, ranges: Array, poses: Poses, s: Array, start: Array, end: Array | None
) -> tuple[Array, Array]:
    """What `follow` gives, but in range and with that end, as far as that can be."""
    ways = []
    try:
        ways.append(_improved(space, ranges, poses, *follow(space, poses, s, start), end))
    except StuckError as error:
        stuck = error
    if not (ways and ways[0].in_range and ways[0].closes):
        q = explore(space, ranges, s, poses(s), start, end)
        if q is not None:
            ways.append(_improved(space, ranges, poses, s, q, end))
        elif not ways:
            raise stuck
    return max(ways, key=lambda way: (way.in_range, way.closes))[:2]


def _improved(
    space: TaskSpace, ranges: Array, poses: Poses, s: Array, q: Array, end: Array | None
) -> _Way:
    scales, targets = space.joint_scales, poses(s)
    cost = _Cost(s, q[0] / scales, None, ranges / scales[:, None], _PENALTIES[0])
    if end is not None:
        closing = cost._replace(end=end / scales)
        closed = _clear_of_ranges(space, targets, closing, q / scales)
        if np.abs(closed[-1] - closing.end).max() < _CLOSED and closing.deepest(closed) < 1:
            return _Way(s, np.vstack([q[0], closed[1:-1] * scales, end]), True, True)
    best = _clear_of_ranges(space, targets, cost, q / scales)
    return _Way(s, np.vstack([q[0], best[1:] * scales]), cost.deepest(best) < 1, end is None)


def _clear_of_ranges(space: TaskSpace, targets: Array, cost: _Cost, q: Array) -> Array:
    """With the least penalty that keeps clear; or else the least that keeps in range."""
    in_range = None
    for penalty in _PENALTIES:
        q = _minimise(space, targets, cost._replace(penalty=penalty), q)
        deepest = cost.deepest(q)
        if deepest < _CLEAR:
            return q
        if deepest < 1 and in_range is None:
            in_range = q
    return q if in_range is None else in_range


def _minimise(space: TaskSpace, targets: Array, cost: _Cost, q: Array) -> Array:
    scales = space.joint_scales
    value, gradient, curvature = cost.at(q)
    for _ in range(_STEPS):
        J = space.jacobian(q * scales) * scales
        self_motions = np.linalg.svd(J)[2][:, space.rank :].mT
        self_motions[0] = 0
        step = _newton_step(cost.s, self_motions, gradient, curvature)
        size = np.abs(step).max()
        if size < (_SETTLED if cost.end is None else _CLOSED / 2):
            break
        step *= min(1, _LONGEST_STEP / size)
        for _ in range(_SHORTENINGS):
            trial, found = onto_poses(space, targets, (q + step) * scales)
            terms = cost.at(trial / scales)
            if found.all() and terms[0] < value:
                break
            step /= 3
        else:
            break
        q = trial / scales
        value, gradient, curvature = terms
    return q


def _newton_step(s: Array, basis: Array, gradient: Array, curvature: Array) -> Array:
    """Within the span of each sample's basis, (n, dof, spare). Its matrix is block tridiagonal."""
    spare = basis.shape[2]
    change = np.concatenate([-basis[:-1], basis[1:]], axis=2)  # Of q over each interval.
    blocks = change.mT @ change / np.diff(s)[:, None, None]
    blocks[:, spare:, spare:] += basis[1:].mT @ (curvature[1:, :, None] * basis[1:])
    places = spare * np.arange(len(blocks))[:, None] + np.arange(2 * spare)
    solve = banded_solver(bands_of(blocks, places))
    if solve is None:
        return np.zeros_like(gradient)
    amounts = solve(-(gradient[:, None] @ basis).ravel())
    return (basis @ amounts.reshape(-1, spare, 1))[..., 0]
