"""Finding out whether a narrow branch, such as `if abs(angle) < 1e-6`, has lost derivatives.

The function is evaluated to either side of the point, and Taylor's series carries each side's
derivatives back to it. A guard is at fault where the two sides agree with each other, and not with
the point. At a true kink the sides disagree, and with a sound series all three agree.
"""

import warnings
from collections.abc import Callable, Sequence
from math import factorial

import numpy as np

from ..arguments import Array
from ..dual.suspects import NARROW, TIE

Evaluate = Callable[[Sequence[Array]], Array]  # From the parts of a row of points to those of f.

_STEPS = (8 * NARROW, NARROW / 100)  # Past any guard; and nearer, for a function that varies fast.
_STEP_RATIO = 1.3  # The sides' steps differ, so that no symmetry makes their errors alike.
_HIGHEST_ORDER = 6  # Beside a guard, rounding swamps the derivatives above this.
_SPARE_ORDERS = 4  # Further orders, with which Taylor's series is exact to 1e-12 over a step.
_MARGIN = 100  # How much further from the sides the point must be than they are from each other.
_JUMP_SHARE = 1e-6  # A true piece that is wider leaves a jump between the sides, one order down.
_NOISE_SHARE = 1e-9  # Entries below this share of the largest may be all rounding.
_ELEMENTS_AT_ONCE = 2**12


def check_guard(evaluate: Evaluate, parts: Sequence[Array], place: str) -> None:
    """Warn if the branch at this place drops derivatives at any of a row of dual points."""
    if len(parts) == 1:
        return
    step = max(1, _ELEMENTS_AT_ONCE // parts[0][0].size)
    for first in range(0, len(parts[0]), step):
        with np.errstate(all="ignore"):
            order = _lost_order(evaluate, [part[first : first + step] for part in parts])
        if order:
            message = (
                f"the branch at {place} gives other derivatives of order {order} than the function "
                "has on both sides of it, so this result is probably wrong. Write that branch as a "
                "series, or use kd.trexp, kd.trlog or np.sinc, which need no guard."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=5)
            return


def _lost_order(evaluate: Evaluate, parts: Sequence[Array]) -> int:
    """The lowest order that some point has lost, or 0."""
    point, *rates = parts
    order = min(len(rates), _HIGHEST_ORDER)
    # One line that moves every coordinate that any rate moves.
    line = _unit(np.sum([_unit(rate) / np.pi**k for k, rate in enumerate(rates)], axis=0))
    zeros = [np.zeros_like(line)] * (order + _SPARE_ORDERS - 1)

    def seen_from(step: Array | float) -> Array:
        """The derivatives along the line, (order + 2, points, entries), seen from a step away."""
        y = evaluate([point + step * line, line, *zeros]).reshape(len(zeros) + 2, len(point), -1)
        taylor_factors = [np.reshape((-step) ** j / factorial(j), (-1, 1)) for j in range(len(y))]
        return np.array([sum(map(np.multiply, taylor_factors, y[k:])) for k in range(order + 2)])

    here = seen_from(0.0)
    least_step = 4 * TIE * _size(point) + np.finfo(float).tiny  # It is just past a tie.
    for step in _STEPS:
        try:
            left = seen_from(-step)
            right = seen_from(_STEP_RATIO * step)
            lost = _lost_derivatives(here, left, right)
            if lost.any():
                lost &= ~_at_an_edge(here, left, seen_from(-least_step), seen_from(least_step))
        except Exception:  # The user's function need not be defined beside the point.
            continue
        if lost.any():
            return 1 + int(lost.any(axis=(1, 2)).argmax())
    return 0


def _lost_derivatives(here: Array, left: Array, right: Array) -> Array:
    """Which derivatives, from the first on, the two sides have in common and the point lacks."""
    miss = abs(here - left)
    spread = abs(right - left)
    size = abs(left)
    noise = _NOISE_SHARE * size.max(axis=(0, 2), keepdims=True)
    # A guard has the function's value, and a series its derivatives, but for the branch's width.
    same_value = miss[0] <= _STEPS[0] * size[1:].sum(axis=0) + noise[0]
    allowed = NARROW * (size[1:-1] + size[2:]) + noise + _MARGIN * spread[1:-1]
    smooth = np.maximum.accumulate(spread)[:-2] < _JUMP_SHARE * miss[1:-1]
    return same_value & smooth & (miss[1:-1] > allowed)


def _at_an_edge(here: Array, around: Array, before: Array, after: Array) -> Array:
    """Whether the point is where a short piece begins or ends, and has that piece's derivatives."""
    near = abs(here - around) / _MARGIN
    begins = (abs(before - around) < near) & (abs(after - here) < near)
    ends = (abs(before - here) < near) & (abs(after - around) < near)
    return (begins | ends)[1:-1]


def _size(points: Array) -> Array:
    """The largest coordinate of each point."""
    return np.abs(points).max(axis=tuple(range(1, points.ndim)), keepdims=True)


def _unit(points: Array) -> Array:
    """Each point scaled to size 1, unless it is zero."""
    return points / np.where(_size(points) > 0, _size(points), 1)
