"""The curve of a user's function of time."""

from functools import partial

import numpy as np

from ..arguments import MAX_ORDER, Array
from ..calculus.evaluate import Function
from ..calculus.time import derivatives
from ..errors import InputError
from ..polynomials import taylor_shift
from .curves import Curve, later_side


def function_curve(g: Function, edges: Array) -> Curve:
    """The curve q = g(t), which is smooth between the edges if its user is right."""
    curve = Curve(partial(_parts, g, edges), edges, edges, trusted=False)
    curve.evaluate(edges[:1] / 2 + edges[1:2] / 2, 1)  # A faulty function should fail now.
    return curve


def _parts(g: Function, edges: Array, t: Array, order: int) -> Array:
    """On a break, g is asked just beside it, and its derivatives there are carried back."""
    beside = later_side(t, edges)
    parts = _derivatives(g, beside, order)
    moved = beside != t
    if moved.any() and order < MAX_ORDER:
        more = _derivatives(g, beside[moved], order + 1)
        parts[:, moved] = taylor_shift(more, (t - beside)[moved])[:-1]
    return parts


def _derivatives(g: Function, t: Array, order: int) -> Array:
    parts = derivatives(g, t, order)
    if parts.ndim > 3 or np.iscomplexobj(parts):
        raise InputError(f"g(t) must return real joint values, not shape {parts.shape[2:]}.")
    return np.atleast_3d(parts)
