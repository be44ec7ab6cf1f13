"""Moving a B-spline's control points, each within bounds, so that the spline is least rough.

The roughness is a weighted sum of squares of the third derivative. So this is a quadratic program
with a banded matrix, and a primal-dual interior-point method solves it.
"""

from collections.abc import Callable

import numpy as np

from ..arguments import Array
from .banded import TO_THE_EDGE, bands_of, longest, solver

_MAX_STEPS = 50
_GAP = 1e-10  # The duality gap at which it stops, for bounds that are about 1 apart.


def roughness_stencils(knots: Array, degree: int) -> Array:
    """Row i takes the control points i to i + 3 to a third derivative, with a weight: (n − 3, 4).

    The weight stands for the time spent there. The arm is slow where the knots are close, and its
    jerk goes with the cube of its speed.
    """
    stencils = np.ones((len(knots) - degree - 1, 1))
    for k in range(degree, degree - 3, -1):
        # The control points of a derivative are differences of the spline's, over these widths.
        knots = knots[1:-1]
        widths = (knots[k:] - knots[:-k])[:, None]
        later = np.pad(stencils[1:], ((0, 0), (1, 0)))
        earlier = np.pad(stencils[:-1], ((0, 0), (0, 1)))
        stencils = (later - earlier) / widths
    return stencils * widths**1.5


def smoothest_shifts(stencils: Array, control: Array, lower: Array, upper: Array) -> Array:
    """The shifts of one coordinate's control points, within bounds, that leave the least roughness.

    The first and the last point do not move.
    """
    places = np.arange(len(stencils))[:, None] + np.arange(stencils.shape[1])
    hessian = bands_of(stencils[:, :, None] * stencils[:, None], places)[:, 1:-1]
    diagonal = hessian[0]
    # A stencil sums to zero, and taking off its first point keeps the digits.
    unshifted = np.vecdot(stencils, control[places] - control[places[:, :1]])

    shifts = np.pad((lower + upper)[1:-1] / 2, 1)
    half_widths = (upper - lower)[1:-1] / 2
    slack = np.array([half_widths, half_widths])  # To the lower bound, and to the upper.
    z = diagonal / slack  # The multipliers of the bounds.
    for _ in range(_MAX_STEPS):
        residuals = unshifted + np.vecdot(stencils, shifts[places])
        gradient = np.bincount(places.ravel(), (stencils * residuals[:, None]).ravel())[1:-1]
        gap = np.mean(z * slack / diagonal)
        solve = solver(np.vstack([diagonal + (z / slack).sum(axis=0), hessian[1:]]))
        if solve is None or gap < _GAP:
            break

        # Mehrotra's predictor aims at no gap. How far it gets sets the aim of the corrector.
        d_slack, dz = _newton_step(solve, gradient, slack, z, np.zeros_like(z))
        predicted_slack = slack + longest(slack, -d_slack) * d_slack
        predicted_z = z + longest(z, -dz) * dz
        predicted_gap = np.mean(predicted_slack * predicted_z / diagonal)
        target = predicted_gap**2 / gap * diagonal - d_slack * dz
        d_slack, dz = _newton_step(solve, gradient, slack, z, target)

        step = min(longest(TO_THE_EDGE * slack, -d_slack), longest(TO_THE_EDGE * z, -dz))
        slack = slack + step * d_slack
        z = z + step * dz
        shifts[1:-1] += step * d_slack[0]
    return shifts


def _newton_step(
    solve: Callable[[Array], Array], gradient: Array, slack: Array, z: Array, target: Array
) -> tuple[Array, Array]:
    """The changes of the slacks and of the multipliers, towards z · slack = target."""
    push_up, push_down = target / slack
    shift = solve(push_up - push_down - gradient)
    d_slack = np.array([shift, -shift])
    return d_slack, (target - z * d_slack) / slack - z
