"""The curve through a plan's waypoints, as a ROS controller draws it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..errors import InputError
from ..findings import finding
from ..polynomials import EPSILON, without_rounding
from .commands import as_commands
from .curves import Curve
from .inputs import checked_samples
from .splines import basis_curve, piecewise_curve
from .waypoint_findings import disagreeing_rates, missing_rates, rounded_positions, rounded_stamps

_LAST_BITS = 64  # A planner's polynomials lose up to so many of their largest value's last bits.
_AT_ONCE = 2**14


def waypoint_curve(
    t: ArrayLike, q: ArrayLike, qd: ArrayLike | None, qdd: ArrayLike | None, zero: float = 0.0
) -> Curve:
    """Cubics through points with velocities, quintics with accelerations too, else one spline.

    `zero` is what has been subtracted from the times.
    """
    if qd is None and qdd is not None:
        raise InputError("qdd was given without qd; waypoints need velocities first.")
    t, columns = checked_samples(t, q, qd, qdd, least=2)
    parts = list(columns.values())
    stamp_rounding = float(np.spacing(abs(zero) + np.abs(t).max()))
    curve = _one_spline(t, parts[0]) if len(parts) == 1 else _pieces(t, parts, stamp_rounding)
    findings = (
        *curve.findings,
        *rounded_positions(t, parts),
        *rounded_stamps(t, parts[0], zero, stamp_rounding),
    )
    stream = as_commands(t, parts[0])
    return replace(
        curve,
        stamp_rounding=stamp_rounding,
        findings=findings,
        as_commands=stream,
        waypoints=t.copy(),
    )


def _one_spline(t: Array, q: Array) -> Curve:
    from scipy.interpolate import make_interp_spline

    rest = [(k, np.zeros(q.shape[1])) for k in (1, 2, 3)]
    spline = make_interp_spline(t, q - q[0], k=7, bc_type=(rest, rest))
    text = (
        "The waypoints have no velocities, so the curve between them is an assumption: the "
        "degree-7 spline that starts and ends at rest. ROS would join them by straight lines."
    )
    swing = np.abs(spline(t[1:] / 2 + t[:-1] / 2) + q[0] - q[1:]).max()
    if swing > 2 * np.ptp(q, axis=0).max() + 1e-9:
        text += f" With times this uneven it overshoots by {swing:.3g}; give velocities."
    curve = basis_curve(spline.t, spline.c + q[0], spline.k)
    return replace(curve, findings=(finding("no_velocities", text),))


def _pieces(t: Array, parts: Sequence[Array], stamp_rounding: float) -> Curve:
    starts = np.empty((2 * len(parts), len(t) - 1, parts[0].shape[1]))
    rounding = [_LAST_BITS * EPSILON * np.nanmax(np.abs(part), axis=0) for part in parts]
    for i in range(0, len(t) - 1, _AT_ONCE):
        rows = slice(i, i + _AT_ONCE + 1)
        pieces = _gentlest_hermite(t[rows], [x[rows] for x in parts], rounding, stamp_rounding)
        starts[:, i : i + _AT_ONCE] = pieces[: len(starts)]
    findings = (*missing_rates(t, parts), *disagreeing_rates(t, parts))
    return replace(piecewise_curve(t.copy(), starts), given_orders=len(parts), findings=findings)


def _gentlest_hermite(
    t: Array, parts: Sequence[Array], rounding: Sequence[Array], stamp_rounding: float
) -> Array:
    """Each piece's derivatives at its start: the gentlest that its ends allow, to their rounding.

    A piece is its start's Taylor polynomial, plus three shapes that make up in turn what
    acceleration, velocity and position miss at its end. A miss of a few last bits is none: in a
    short piece it would become a huge jerk. `polynomials.hermite` cannot serve here, since a
    file's rates and stamps are rounded too, and a piece beside a missing rate has a lower degree.
    """
    h = np.diff(t)[:, None]
    q, v = parts[:2]
    a = parts[2] if len(parts) > 2 else np.full(q.shape, np.nan)
    cubic = ~np.isnan(v[1:] + v[:-1])
    quintic = cubic & ~np.isnan(a[1:] + a[:-1])
    v0, v1 = np.where(cubic, v[:-1], 0), np.where(cubic, v[1:], 0)
    a0, a1 = np.where(quintic, a[:-1], 0), np.where(quintic, a[1:], 0)
    dq, dv, da = np.diff(q, axis=0), v1 - v0, a1 - a0

    def real_miss(miss: Array, order: int, change: Array, rate: Array) -> Array:
        # A stamp that is off moves the value by its rate, which is at most about this.
        fastest = np.abs(change) / h + np.abs(rate)
        in_value = rounding[min(order, len(rounding) - 1)]
        return without_rounding(miss, in_value + 2 * stamp_rounding * fastest)

    A = real_miss(da, 2, da, 0 * da) / h
    V = real_miss(dv - h * (a0 + a1) / 2, 1, dv, a0) / h**2
    Q = real_miss(dq - h * (v0 + v1) / 2 + h**2 * da / 12, 0, dq, v0) / h**3
    return np.array(
        [
            q[:-1],
            np.where(cubic, v0, Q * h**2),
            np.where(quintic, a0, np.where(cubic, (V + 6 * Q) * h, 0)),
            np.where(quintic, A + 6 * V + 60 * Q, np.where(cubic, -12 * Q, 0)),
            np.where(quintic, (-12 * V - 360 * Q) / h, 0),
            np.where(quintic, 720 * Q / h**2, 0),
        ]
    )
