"""The spline with few knots that passes within a tolerance of each of some points.

It is a fit by least squares, whose pieces are split wherever it misses a point. Knots lie only on
the points' own sites, and never on the two beside each end. So with all of them it interpolates.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...arguments import Array
from ...progress import announce
from ..banded import banded_solver, bands_of

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

_DEGREE = 5
_ROUNDS = 80
_NARROW_MISS = 1.3  # A point that is missed by less, in tolerances, first gets more weight.
_HEAVIEST = 16
_END_WEIGHT = 1e6


def fit_within(
    sites: Array, points: Array, tolerance: float, knots: Array, most_knots: float = np.inf
) -> "BSpline | None":
    """The spline by the sites, which increase. It meets the first and the last point exactly.

    It starts from some inner knots, and is None if it needs more than the most.
    """
    weights = np.ones(len(sites))
    weights[[0, -1]] = _END_WEIGHT
    unused = np.setdiff1d(sites[3:-3], knots)
    for _ in range(_ROUNDS):
        if len(knots) > most_knots:
            return None
        announce(f"Fitting a curve: {len(knots):,} knots")
        spline = _least_squares(sites, points, weights, knots)
        misses = np.linalg.norm(spline(sites) - points, axis=1) / tolerance
        if misses.max() <= 1 or not len(unused):
            return spline
        narrow = (misses > 1) & (misses < _NARROW_MISS) & (weights < _HEAVIEST)
        weights[narrow] *= 2
        new = _new_knots(sites[(misses > 1) & ~narrow], np.r_[sites[0], knots, sites[-1]], unused)
        knots = np.union1d(knots, unused[new])
        unused = np.delete(unused, new)
    return _least_squares(sites, points, weights, sites[3:-3])


def inner_knots(spline: "BSpline") -> Array:
    """Those between its ends."""
    return spline.t[spline.k + 1 : -spline.k - 1]


def _least_squares(sites: Array, points: Array, weights: Array, knots: Array) -> "BSpline":
    """SciPy's own takes a time that grows with the points times the knots."""
    from scipy.interpolate import BSpline, make_interp_spline

    degree = min(_DEGREE, len(sites) - 1)
    all_knots = np.pad(np.r_[sites[0], knots, sites[-1]], degree, "edge")
    control = np.zeros((len(all_knots) - degree - 1, points.shape[1]))
    if len(control) == len(sites):
        return make_interp_spline(sites, points, degree, all_knots)

    A = BSpline.design_matrix(sites, all_knots, degree)
    rows = A.data.reshape(len(sites), -1) * weights[:, None]
    places = A.indices.reshape(rows.shape)
    solve = banded_solver(bands_of(rows[:, :, None] * rows[:, None], places))
    if solve is not None:
        for _ in range(2):  # The second pass mends what the normal equations lose to rounding.
            control += solve(A.T @ ((points - A @ control) * weights[:, None] ** 2))
    control[[0, -1]] = points[[0, -1]]
    return BSpline(all_knots, control, degree)


def _new_knots(missed: Array, edges: Array, unused: Array) -> Array:
    """By index, the unused sites that halve the nearest piece to each miss that still has one."""
    pieces = np.unique(np.searchsorted(edges, unused[_nearest(unused, missed)]))
    return np.unique(_nearest(unused, (edges[pieces - 1] + edges[pieces]) / 2))


def _nearest(values: Array, to: Array) -> Array:
    """The index of the nearest of some sorted values."""
    return np.searchsorted((values[:-1] + values[1:]) / 2, to)
