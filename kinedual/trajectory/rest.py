"""When the arm is at rest: where its speed is within the curve's own error."""

import numpy as np

from ..arguments import Array
from ..smoothing.spectrum import noise_in
from .curves import Curve

_ROUNDING = 1e-12  # The error of an exact curve's speed, relative to its top speed.
REST_ERRORS = 6  # That of a recording is so many standard deviations of its noise.
_CREEP = 0.01  # A filter or a planner may leave this share of the top speed at a stop.
_LEAST_CREEP = 1e-4  # In rad/s or m/s.


def rest_speed(curve: Curve, top_speed: float, noise: float = 0.0) -> float:
    """The error of a speed with this peak, and with this standard deviation in a recording.

    Where a recording's curve comes to a standstill it also rings, by a share of its peak.
    """
    if curve.noise is None:
        return _ROUNDING * top_speed
    return max(REST_ERRORS * noise, _CREEP * top_speed)


def moving_ends(curve: Curve) -> tuple[bool, bool]:
    """Whether any joint is in motion at the start of the span, and at its end."""
    speeds = np.abs(curve.evaluate(curve.span, 1)[1])
    if (noise := curve.noise) is None:
        across = curve.evaluate(np.linspace(curve.edges[0], curve.edges[-1], 101), 1)[1]
        start, end = speeds.max(axis=1) > rest_speed(curve, np.abs(across).max())
    else:
        errors = noise.errors(curve.span, np.flatnonzero(noise.moving).tolist())[:, 1]
        # Where the rows hold exactly still, the curve still rings with the noise of the others.
        errors = np.maximum(errors, noise_in(1, noise.densities, noise.cutoffs))
        start, end = (speeds > REST_ERRORS * errors)[:, noise.moving].any(axis=1)
    return bool(start), bool(end)


def is_nearly_at_rest(speed: Array | float, top_speed: float) -> Array:
    """Whether a speed is no more than what is left at a stop that was meant.

    A plan that ends so is sent to an arm that stands still, and its last step has to be checked.
    """
    return np.asarray(speed <= _CREEP * top_speed + _LEAST_CREEP)
