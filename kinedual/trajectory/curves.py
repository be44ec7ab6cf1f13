"""The curves behind a Trajectory: functions, splines, and either at another pace."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import comb, perm
from typing import Any

import numpy as np

from ..arguments import Array, finite
from ..calculus.evaluate import Function
from ..calculus.time import derivatives
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Curve:
    """Joint values over time, and what a search for their peaks has to know."""

    evaluate: Callable[[Array, int], Array]  # Times (n,) and an order, to (order + 1, n, dof).
    edges: Array  # The span's start, the breaks, and its end.
    knots: Array  # Times between which the curve is simple. They include the edges.
    density: int = 1  # The samples between two knots that show its shape.
    trusted: bool = True  # Whether it is known to be smooth between its edges.
    cutoff: float | None = None
    gaps: Array = field(default_factory=lambda: np.empty((0, 2)))  # Intervals that no data backs.
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # The notes that could overturn a verdict.
    least_nudge: float = 0.0

    @property
    def nudge(self) -> float:
        """A time so short that it only decides on which side of a break a sample lies."""
        return max(self.least_nudge, nudge_of(self.edges))


def checked_edges(span: Any, breaks: Any) -> Array:
    """The start, the breaks in order, and the end."""
    start, end = finite(span, "span", (2,))
    if not start < end:
        raise InputError(f"span must be (start, end) with start < end, not ({start:g}, {end:g}).")
    inner = finite(breaks, "breaks").ravel()
    for time in inner[(inner < start) | (inner > end)][:1]:
        raise InputError(f"breaks has t = {time:g}, outside the span ({start:g}, {end:g}).")
    return np.unique([start, *inner, end])


def checked_samples(
    t: Any, q: Any, qd: Any, qdd: Any, least: int
) -> tuple[Array, dict[int, Array]]:
    """Times that increase, and whichever of q, q̇ and q̈ are given, by order; each (n, dof)."""
    t = finite(t, "t")
    if t.ndim != 1 or len(t) < least:
        raise InputError(f"t must list at least {least} times, but has shape {t.shape}.")
    for i in np.flatnonzero(np.diff(t) <= 0)[:1]:
        raise InputError(f"t must increase, but t[{i + 1}] = {t[i + 1]:g} follows {t[i]:g}.")
    q = finite(q, "q")
    if q.shape[:1] != t.shape or q.ndim > 2 or not q.size:
        raise InputError(f"q must have shape ({len(t)}, dof), a row for each time, not {q.shape}.")
    given = {k: x for k, x in enumerate((q, qd, qdd)) if x is not None}
    return t, {k: finite(x, "q" + "d" * k, q.shape).reshape(len(t), -1) for k, x in given.items()}


def of_function(g: Function, edges: Array) -> Curve:
    """The curve of a user's function of time."""
    curve = Curve(partial(_function_parts, g, edges), edges, edges, trusted=False)
    curve.evaluate(edges[:1] / 2 + edges[1:2] / 2, 1)  # A faulty function should fail now.
    return curve


def later_side(t: Array, edges: Array) -> Array:
    """The times, with those on a break moved a nudge on, so that the later piece holds there."""
    return np.where(np.isin(t, edges[1:-1]), t + nudge_of(edges), t)


def of_spline(spline: Any) -> Curve:
    """The curve of a SciPy spline."""
    from scipy.interpolate import BPoly, BSpline, PPoly

    if isinstance(spline, BSpline):
        degree, knots = spline.k, spline.t[spline.k : len(spline.t) - spline.k]
    elif isinstance(spline, PPoly | BPoly):
        degree, knots = len(spline.c) - 1, spline.x
    else:
        raise InputError(
            f"spline must be a SciPy BSpline, PPoly, BPoly or CubicSpline, not {spline!r}."
        )
    finite(spline.c, "the spline's coefficients")
    if not knots[0] < knots[-1] or np.ndim(spline(knots[0])) > 1:
        raise InputError("the spline must run forward in time and give one vector at each time.")
    edges = np.unique(knots)
    parts = partial(spline_parts, copy.deepcopy(spline), degree)
    return Curve(parts, edges, edges, density=max(8, degree))


def through_waypoints(t: Any, q: Any, qd: Any, qdd: Any) -> Curve:
    """Cubics through points with velocities, quintics with accelerations too, else one spline."""
    from scipy.interpolate import BPoly, make_interp_spline

    if qd is None and qdd is not None:
        raise InputError("qdd was given without qd; waypoints need velocities first.")
    t, columns = checked_samples(t, q, qd, qdd, least=2)
    known = list(columns.values())
    if len(known) == 1:
        rest = [(k, np.zeros(known[0].shape[1])) for k in (1, 2, 3)]
        note = (
            "The waypoints have no velocities, so the curve between them is an assumption: the "
            "degree-7 spline that starts and ends at rest. ROS would join them by straight lines."
        )
        spline = make_interp_spline(t, known[0], k=7, bc_type=(rest, rest))
        swing = np.abs(spline(t[1:] / 2 + t[:-1] / 2) - known[0][1:]).max()
        if swing > 2 * np.ptp(known[0], axis=0).max() + 1e-9:
            note += f" With times this uneven it overshoots by {swing:.3g}; give velocities."
        return replace(of_spline(spline), notes=(note,))
    h = np.diff(t)[:, None]
    start = _bernstein([rate[:-1] for rate in known], h)
    end = _bernstein([rate[1:] for rate in known], -h)
    return of_spline(BPoly(np.array(start + end[::-1]), t))


def paced(curve: Curve, pace: float) -> Curve:
    """q(t₀ + λ (t − t₀)), for the pace λ."""
    start = curve.edges[0]
    edges, knots, gaps = (
        start + (t - start) / pace for t in (curve.edges, curve.knots, curve.gaps)
    )
    return replace(
        curve,
        evaluate=partial(_paced_parts, curve, edges, pace),
        edges=edges,
        knots=knots,
        gaps=gaps,
        cutoff=curve.cutoff and curve.cutoff * pace,
        least_nudge=curve.nudge / pace,
    )


def spline_parts(spline: Any, degree: int, t: Array, order: int) -> Array:
    """A spline and its derivatives at the times."""
    rank = np.argsort(t, kind="stable")  # SciPy walks the knots from one time to the next.
    rows = [spline(t[rank], nu=k) for k in range(min(order, degree) + 1)]
    values = np.atleast_3d(np.moveaxis(np.array(rows), spline.axis + 1, 1))
    parts = np.zeros((order + 1, *values.shape[1:]))
    parts[: len(values), rank] = values
    return parts


def _bernstein(rates: Sequence[Array], h: Array) -> list[Array]:
    """The control points that give a piece these rates at one end; the other end is h away."""
    degree = 2 * len(rates) - 1
    return [
        rates[0] + sum(comb(i, k) / perm(degree, k) * h**k * rates[k] for k in range(1, i + 1))
        for i in range(len(rates))
    ]


def _function_parts(g: Function, edges: Array, t: Array, order: int) -> Array:
    parts = derivatives(g, later_side(t, edges), order)
    if parts.ndim > 3 or np.iscomplexobj(parts):
        raise InputError(f"g(t) must return real joint values, not shape {parts.shape[2:]}.")
    return np.atleast_3d(parts)


def _paced_parts(curve: Curve, edges: Array, pace: float, t: Array, order: int) -> Array:
    # Interpolation takes each break exactly to its original.
    parts = curve.evaluate(np.interp(t, edges, curve.edges), order)
    return parts * (pace ** np.arange(order + 1))[:, None, None]


def nudge_of(edges: Array) -> float:
    """A few rounding errors of the times in a span."""
    return 8 * float(np.spacing(max(abs(edges[0]), abs(edges[-1]))))


def plan_doubts(t: Array, q: Array, curve: Curve) -> Iterator[str]:
    """A curve through rounded waypoints turns their last digit into jerk: a quintic, 60 / h³."""
    moving = q[:, np.ptp(q, axis=0) > 0]
    whole = (d for d in range(13) if (np.abs(moving.round(d) - moving) < 1e-14).all(axis=0).any())
    digits = next(whole, 16)
    if len(t) <= 10 or digits <= 2:  # Such numbers were typed, and are meant as they stand.
        return
    from_rounding = 60 * 10.0**-digits / np.median(np.diff(t)) ** 3
    if 1e-3 < 0.2 * np.abs(curve.evaluate(t, 3)[3]).max() < from_rounding:
        yield (
            f"The waypoints are so close that rounding to {digits} decimals can make a jerk of "
            f"{from_rounding:.2g}. Save more digits, or smooth them with --recording."
        )
