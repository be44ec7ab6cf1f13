"""When the arm is at rest: where its speed is within the curve's own error."""

import numpy as np

from ..arguments import Array
from .curves import Curve

_ROUNDING = 1e-12  # The error of an exact curve's speed, relative to its top speed.
_ERRORS = 5  # That of a recording is so many standard deviations of its noise,
_CREEP = 0.01  # or this share of the top speed, which a filter or a planner may leave at a stop.
_LEAST_CREEP = 1e-4  # In rad/s or m/s.


def rest_speed(curve: Curve, top_speed: float, noise: float = 0.0) -> float:
    """The error of a speed with this peak, and with this standard deviation in a recording."""
    if curve.noise is None:
        return _ROUNDING * top_speed
    return max(_ERRORS * noise, _CREEP * top_speed)


def moving_ends(curve: Curve) -> tuple[bool, bool]:
    """Whether any joint is in motion at the start of the span, and at its end."""
    t = np.r_[curve.span, np.linspace(curve.edges[0], curve.edges[-1], 101)]
    speeds = np.abs(curve.evaluate(t, 1)[1]).max(axis=1)
    start, end = speeds[:2] > rest_speed(curve, speeds.max())
    return bool(start), bool(end)


def is_nearly_at_rest(speed: Array | float, top_speed: float) -> Array:
    """Whether a speed is no more than what is left at a stop that was meant.

    A plan that ends so is sent to an arm that stands still, and its last step has to be checked.
    """
    return np.asarray(speed <= _CREEP * top_speed + _LEAST_CREEP)
