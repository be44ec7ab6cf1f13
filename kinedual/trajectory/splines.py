"""Curves that are polynomials in pieces, evaluated so that rounding makes no motion."""

from collections.abc import Sequence
from functools import partial
from math import factorial
from typing import Any

import numpy as np

from ..arguments import Array, finite
from ..errors import InputError
from ..polynomials import EPSILON, taylor_shift, without_rounding
from .curves import Curve

_LAST_BITS = 16  # A control point is off by up to so many of its last bits.


def spline_curve(spline: Any) -> Curve:
    """The curve of a SciPy spline."""
    from scipy.interpolate import BPoly, BSpline, PPoly

    if not isinstance(spline, BSpline | PPoly | BPoly):
        raise InputError(
            f"spline must be a SciPy BSpline, PPoly, BPoly or CubicSpline, not {spline!r}."
        )
    c = finite(spline.c, "the spline's coefficients")
    is_basis = isinstance(spline, BSpline)
    knots = np.array(spline.t[spline.k : len(spline.t) - spline.k] if is_basis else spline.x)
    if not knots[0] < knots[-1] or c.ndim > (2 if is_basis else 3):
        raise InputError("the spline must run forward in time and give one vector at each time.")
    if is_basis:
        return basis_curve(
            spline.t, c.reshape(len(c), -1)[: len(spline.t) - spline.k - 1], spline.k
        )
    edges = np.unique(knots)
    c = np.atleast_3d(c)[:, np.diff(knots) > 0]  # Without the pieces that have no length.
    if isinstance(spline, BPoly):
        points = c.swapaxes(0, 1).reshape(-1, c.shape[2])
        return basis_curve(np.repeat(edges, len(c)), points, len(c) - 1)
    return piecewise_curve(edges, np.array([factorial(k) * row for k, row in enumerate(c[::-1])]))


def piecewise_curve(edges: Array, starts: Array) -> Curve:
    """The polynomials with these derivatives at their starts, (degree + 1, pieces, dof)."""
    return Curve(partial(_piece_parts, edges, starts), edges, edges, _density(len(starts) - 1))


def basis_curve(knots: Array, points: Array, degree: int) -> Curve:
    """The B-spline with these control points, (n, dof).

    A derivative's points are differences, which on close knots magnify rounding. Each is moved
    towards zero by as much as rounding could have made of it.
    """
    from scipy.interpolate import BSpline

    edges = np.unique(knots[degree : len(knots) - degree])
    rounding = _LAST_BITS * EPSILON * np.abs(points)
    splines = [BSpline(knots.copy(), points.copy(), degree)]
    for k in range(degree, 0, -1):
        knots = knots[1:-1]
        widths = (knots[k:] - knots[:-k])[:, None]
        scale = k / np.where(widths > 0, widths, np.inf)
        points = scale * np.diff(points, axis=0)
        rounding = scale * (rounding[1:] + rounding[:-1])
        splines.append(BSpline(knots.copy(), without_rounding(points, rounding), k - 1))
    return Curve(partial(_basis_parts, splines), edges, edges, _density(degree))


def _density(degree: int) -> int:
    """A piece's velocity has at most degree − 2 peaks. Each gets an interval of its own."""
    return max(3, degree - 2)


def _piece_parts(edges: Array, starts: Array, t: Array, order: int) -> Array:
    piece = np.searchsorted(edges[1:-1], t, side="right")
    return taylor_shift(starts.take(piece, axis=1), t - edges[piece], order)


def _basis_parts(splines: Sequence[Any], t: Array, order: int) -> Array:
    rank = np.argsort(t, kind="stable")  # SciPy walks the knots from one time to the next.
    parts = np.zeros((order + 1, len(t), splines[0].c.shape[1]))
    for part, spline in zip(parts, splines, strict=False):
        part[rank] = spline(t[rank])
    return parts
