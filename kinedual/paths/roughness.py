"""Moving a B-spline's control points, each within bounds, so that the spline is least rough.

The roughness is a weighted sum of squares of the third derivative, and a little of the second. So
this is a quadratic program with a banded matrix, and a primal-dual interior-point method solves it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arguments import Array
from .banded import TO_THE_EDGE, banded_solver, longest_step

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The weight of the second derivative. Without it any parabola is as smooth as a straight line, and
# in a wide tube the spline takes a detour. Anything from 0.05 to 0.4 gives about the same timings.
_TENSION = 0.15
_MAX_STEPS = 50
_GAP = 1e-10  # The duality gap at which it stops, for bounds that are about 1 apart.


class Roughness(NamedTuple):
    """‖R Δc‖², where Δc are the differences of neighbouring control points in one coordinate.

    Differences keep their digits where the points are far from zero.
    """

    matrix: "csr_array"  # R.
    transpose: "csr_array"  # SciPy is slow to make it for each product.
    hessian: Array  # By the control points but the first and the last, as its lower bands.

    def gradient(self, differences: Array) -> Array:
        """Half the gradient, by the control points but the first and the last."""
        return -np.diff(self.transpose @ (self.matrix @ differences))


def roughness_of(knots: Array, degree: int) -> Roughness:
    """The roughness of a B-spline with these knots.

    Each derivative is weighted by a power of the knots' spacing, which stands for the arm's speed.
    The arm is slow where the knots are close, and its jerk goes with the cube of its speed.
    """
    from scipy.sparse import diags_array, vstack

    def widths(order: int) -> Array:
        """The control points of a derivative are differences of those before it, over these."""
        inner_knots = knots[order:-order]
        span = degree + 1 - order
        return inner_knots[span:] - inner_knots[:-span]

    def differences(weights: Array) -> "csr_array":
        shape = len(weights), len(weights) + 1
        return diags_array([-weights, weights], offsets=[0, 1], shape=shape, format="csr")

    second = differences(1 / widths(2)) @ diags_array(1 / widths(1))
    third = differences(1 / widths(3)) @ second
    weighted_third = diags_array(widths(3) ** 1.5) @ third
    weighted_second = diags_array(_TENSION * widths(2) ** 0.5) @ second
    matrix = vstack([weighted_third, weighted_second], format="csr")

    by_inner_points = (matrix @ differences(np.ones(matrix.shape[1])))[:, 1:-1]
    hessian = by_inner_points.T @ by_inner_points
    bands = np.array([np.pad(hessian.diagonal(-k), (0, k)) for k in range(4)])
    return Roughness(matrix, matrix.T.tocsr(), bands)


def smoothest_shifts(roughness: Roughness, control: Array, lower: Array, upper: Array) -> Array:
    """The shifts of one coordinate's control points, within bounds, that leave the least roughness.

    The first and the last point do not move.
    """
    hessian = roughness.hessian
    diagonal = hessian[0]
    differences = np.diff(control)
    shifts = np.pad((lower + upper)[1:-1] / 2, 1)
    half_widths = (upper - lower)[1:-1] / 2
    slack = np.array([half_widths, half_widths])  # To the lower bound, and to the upper.
    z = diagonal / slack  # The multipliers of the bounds.
    for _ in range(_MAX_STEPS):
        gradient = roughness.gradient(differences + np.diff(shifts))
        gap = np.mean(z * slack / diagonal)
        solve = banded_solver(np.vstack([diagonal + (z / slack).sum(axis=0), hessian[1:]]))
        if solve is None or gap < _GAP:
            break

        # Mehrotra's predictor aims at no gap. How far it gets sets the aim of the corrector.
        d_slack, dz = _newton_step(solve, gradient, slack, z, np.zeros_like(z))
        predicted_slack = slack + longest_step(slack, -d_slack) * d_slack
        predicted_z = z + longest_step(z, -dz) * dz
        predicted_gap = np.mean(predicted_slack * predicted_z / diagonal)
        target = predicted_gap**2 / gap * diagonal - d_slack * dz
        d_slack, dz = _newton_step(solve, gradient, slack, z, target)

        step = min(longest_step(TO_THE_EDGE * slack, -d_slack), longest_step(TO_THE_EDGE * z, -dz))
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
