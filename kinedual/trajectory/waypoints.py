"""The curve through a plan's waypoints, and what may be amiss with them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..polynomials import EPSILON, without_rounding
from ..rates import rate_name
from ..text import counted
from .commands import as_commands
from .curves import ORDERS, Caveat, Curve
from .inputs import checked_samples, decimals
from .splines import of_basis, of_pieces

_ROUNDINGS = 64  # A planner's polynomials lose up to so many of their largest value's last bits.
# The most that moving one end of a quintic by 1 adds to position … snap, in a piece of length 1.
_GAINS = np.array([1, 1.875, 5.78, 60, 360])[:, None]
_TYPED = 2  # Numbers with so few decimals were typed, and are meant as they stand.
_DENSE = 10  # A plan with more waypoints than this samples a curve.
_OFF = 0.05  # Velocities that are this far off what the positions say get a note,
_ALIKE = 0.3  # if one factor leaves under this share of the difference.
_SURGE = 10  # So does one piece that needs so many times the plan's own acceleration.
_FAR = 1000  # A clock that starts so many spans from zero has lost digits that matter.
_AT_ONCE = 2**14


def through_waypoints(t: Any, q: Any, qd: Any, qdd: Any, zero: float = 0.0) -> Curve:
    """Cubics through points with velocities, quintics with accelerations too, else one spline.

    `zero` is what has been subtracted from the times.
    """
    if qd is None and qdd is not None:
        raise InputError("qdd was given without qd; waypoints need velocities first.")
    t, columns = checked_samples(t, q, qd, qdd, least=2)
    known, stamp = list(columns.values()), float(np.spacing(abs(zero) + np.abs(t).max()))
    if len(known) == 1:
        curve = _one_spline(t, known[0])
    else:
        starts = np.empty((2 * len(known), len(t) - 1, known[0].shape[1]))
        rounding = [_ROUNDINGS * EPSILON * np.nanmax(np.abs(x), axis=0) for x in known]
        for i in range(0, len(t) - 1, _AT_ONCE):
            rows = slice(i, i + _AT_ONCE + 1)
            own = _hermite(t[rows], [x[rows] for x in known], rounding, stamp)
            starts[:, i : i + _AT_ONCE] = own[: len(starts)]
        curve = replace(
            of_pieces(t.copy(), starts), given=len(known), notes=tuple(_rate_notes(t, known))
        )
    caveats = (*_few_digits(t, known[0]), *_coarse_stamps(t, known[0], zero, stamp))
    return replace(curve, stamp=stamp, caveats=caveats, as_commands=as_commands(t, known[0]))


def _one_spline(t: Array, q: Array) -> Curve:
    from scipy.interpolate import make_interp_spline

    rest = [(k, np.zeros(q.shape[1])) for k in (1, 2, 3)]
    note = (
        "The waypoints have no velocities, so the curve between them is an assumption: the "
        "degree-7 spline that starts and ends at rest. ROS would join them by straight lines."
    )
    spline = make_interp_spline(t, q - q[0], k=7, bc_type=(rest, rest))
    swing = np.abs(spline(t[1:] / 2 + t[:-1] / 2) + q[0] - q[1:]).max()
    if swing > 2 * np.ptp(q, axis=0).max() + 1e-9:
        note += f" With times this uneven it overshoots by {swing:.3g}; give velocities."
    return replace(of_basis(spline.t, spline.c + q[0], spline.k), notes=(note,))


def _hermite(t: Array, known: Sequence[Array], rounding: Sequence[Array], stamp: float) -> Array:
    """Each piece's derivatives at its start: the gentlest that its ends allow, to their rounding.

    A piece is its start's own polynomial, plus shapes that make up what acceleration, velocity
    and position then lack at its end. A lack of a few last bits is no lack: in a short piece it
    would become a huge jerk. A piece beside a waypoint that lacks a rate has a lower degree.
    """
    h, absent = np.diff(t)[:, None], np.full(known[0].shape, np.nan)
    q, v, a = (*known, absent)[:3]
    cubic = ~np.isnan(v[1:] + v[:-1])
    quintic = cubic & ~np.isnan(a[1:] + a[:-1])
    v0, v1 = (np.where(cubic, x, 0) for x in (v[:-1], v[1:]))
    a0, a1 = (np.where(quintic, x, 0) for x in (a[:-1], a[1:]))
    dq, dv, da = np.diff(q, axis=0), v1 - v0, a1 - a0

    def lack(value: Array, order: int, change: Array, rate: Array) -> Array:
        # A stamp that is off moves the value by its rate, which is at most about this.
        fastest = np.abs(change) / h + np.abs(rate)
        return without_rounding(
            value, rounding[min(order, len(rounding) - 1)] + 2 * stamp * fastest
        )

    A = lack(da, 2, da, 0 * da) / h
    V = lack(dv - h * (a0 + a1) / 2, 1, dv, a0) / h**2
    Q = lack(dq - h * (v0 + v1) / 2 + h**2 * da / 12, 0, dq, v0) / h**3
    return np.array(
        [
            q[:-1],
            np.where(cubic, v0, Q * h**2),
            np.where(quintic, a0, cubic * (V + 6 * Q) * h),
            np.where(quintic, A + 6 * V + 60 * Q, cubic * -12 * Q),
            quintic * (-12 * V - 360 * Q) / h,
            quintic * 720 * Q / h**2,
        ]
    )


def _rate_notes(t: Array, known: Sequence[Array]) -> Iterator[str]:
    from scipy.interpolate import CubicSpline

    for k in range(1, len(known)):
        if len(lacking := t[np.isnan(known[k][:, 0])]):
            yield (
                f"The {rate_name(k)} is missing at {counted(len(lacking), 'waypoint')}, first at "
                f"{lacking[0]:.3f} s. As in ROS, the pieces beside those have a lower degree."
            )
    if len(t) > _DENSE:
        # A long plan shows a wrong factor just as well in its first waypoints that move.
        rows = slice(first := int(np.diff(known[0], axis=0).any(axis=1).argmax()), first + _AT_ONCE)
        own, given = CubicSpline(t[rows], known[0][rows])(t[rows], 1), np.nan_to_num(known[1][rows])
        factor = np.sum(own * given) / (np.sum(own**2) or np.inf)
        rest, off = np.linalg.norm(given - factor * own), np.linalg.norm(given - own)
        if own.any() and not given.any():
            yield (
                "The plan's velocities are all zero, so the arm stops at every waypoint. "
                "--recording goes by the positions."
            )
        elif abs(factor - 1) > _OFF and rest < _ALIKE * off:
            side = "below" if factor < 1 else "above"
            yield (
                f"The plan's velocities are {abs(factor - 1):.0%} {side} what its positions say, "
                "so the curve surges between each two waypoints. "
                "--recording goes by the positions."
            )
        else:
            yield from _surge(t, known)


def _surge(t: Array, known: Sequence[Array]) -> Iterator[str]:
    """Where two waypoints' velocities could only be kept by accelerating like nowhere else."""
    h = np.diff(t)[:, None]
    speeds, given = np.diff(known[0], axis=0) / h, (known[1][1:] + known[1][:-1]) / 2
    off = np.nan_to_num(np.abs(speeds - given))
    surges = 6 * off / h * (off > _OFF * np.abs(speeds).max())  # As in a cubic.
    usual = np.abs(2 * np.diff(speeds, axis=0) / (h[1:] + h[:-1])).max()
    usual = np.fmax.reduce(np.abs(known[2]), None, initial=usual) if len(known) > 2 else usual
    if surges.max() > _SURGE * usual:
        i, j = np.unravel_index(surges.argmax(), surges.shape)
        yield (
            f"From {t[i]:.3f} s to {t[i + 1]:.3f} s the plan's velocities give a joint "
            f"{given[i, j]:.3g} where its positions say {speeds[i, j]:.3g}, so the curve surges "
            "there. --recording goes by the positions."
        )


def _few_digits(t: Array, q: Array) -> Iterator[Caveat]:
    """A curve through rounded waypoints turns their last digit into jerk."""
    moving = np.ptp(q, axis=0) > 0
    digits = min((decimals(column) for column in q.T[moving]), default=np.inf)
    if len(t) > _DENSE and _TYPED < digits < np.inf:
        # Twice the gain, since the pieces to either side may err in opposite ways.
        made = 2 * _GAINS * 10.0**-digits / np.median(np.diff(t)) ** ORDERS * moving
        yield Caveat(
            f"The waypoints are so close that rounding to {digits} decimals can make a jerk of "
            f"{made[3].max() / 2:.2g}. Save more digits, or smooth them with --recording.",
            "the waypoints' rounding could make this; see --recording",
            -made,
            notable=False,
        )


def _coarse_stamps(t: Array, q: Array, zero: float, stamp: float) -> Iterator[Caveat]:
    """On a clock that is far from zero, what is taken for rounding could be real."""
    if abs(zero + t[0]) > _FAR * (t[-1] - t[0]):
        h = np.diff(t)[:, None]
        speeds = np.abs(np.diff(q, axis=0)) / h
        hidden = _GAINS * stamp * np.array([(speeds / h**k).max(axis=0) for k in ORDERS[:, 0]])
        yield Caveat(
            f"The stamps' rounding of {stamp:.2g} s can make or hide a jerk of "
            f"{hidden[3].max():.2g} between waypoints this close. Count the times from the start.",
            "the stamps' rounding; count the times from zero",
            hidden,
            notable=False,
        )
