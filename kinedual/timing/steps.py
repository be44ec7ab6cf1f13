"""Steps in a track's curvature, which a controller with a period takes at speed.

Where the derivative of order m by distance steps by Δ, the rate of that order steps by Δ ṡᵐ. The
check counts that as Δ ṡᵐ / period in the next rate, on top of that rate's own value. Rounding such
a step off within a track's precision would instead slow the arm nearly to a stop.
"""

import numpy as np

from ..arguments import Array
from ..paths.parameter import PathParameter
from ..paths.track import Track
from ..verdict.sampling import Grid
from .constraints import Constraints

_ROUNDING = 1e-6  # A step under this share of the derivative itself is none.


def may_step(parameter: PathParameter, constraints: Constraints) -> bool:
    """Whether the path steps in the order below the highest limit, and the check allows for it."""
    if constraints.top < 3 or not constraints.arm.limits.period:
        return False
    if not constraints.is_linear[constraints.component_orders == constraints.top].all():
        return False
    breaks = parameter.curve.edges[1:-1]
    if not len(breaks):
        return False
    before, after = (
        parameter.derivatives(Grid(breaks, np.full(len(breaks), side)))[constraints.top - 1]
        for side in (-1, 1)
    )
    sizes = np.abs(before).max(axis=1) + np.abs(after).max(axis=1) + 1
    return bool((np.abs(after - before).max(axis=1) > _ROUNDING * sizes).any())


def step_shares(track: Track, constraints: Constraints, pieces: Array) -> Array:
    """What the step at each piece's start adds to each component at unit speed: (n, components).

    There is none at a stop, or past the track's end.
    """
    shares = np.zeros((len(pieces), len(constraints.component_orders)))
    passed = ~np.r_[track.stops, True][pieces]
    if track.has_steps and passed.any():
        pieces, order = pieces[passed], constraints.top - 1
        before = track.at(pieces - 1, track.lengths[pieces - 1], order)
        after = track.at(pieces, np.zeros(len(pieces)), order)
        shares[passed] = constraints.steps(before, after) / constraints.arm.limits.period
    return shares
