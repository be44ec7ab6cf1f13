"""What a new timing may keep of a motion's own: its pauses, and its rates at both ends."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..arguments import Array
from ..errors import InputError, unknown
from ..findings import Finding, finding
from ..messages import Message, Option
from ..trajectory.curves import Curve
from ..trajectory.rest import is_nearly_at_rest, moving_ends, rest_speed
from ..verdict.sampling import even_grid, parts_on_grid

Keep = Literal["ends", "pauses"]
KEEP, KEEP_ENDS, KEEP_PAUSES = Option("keep"), Option("keep", "ends"), Option("keep", "pauses")

LEAST_PAUSE = 0.1  # In s. A shorter standstill may be a turning point, and no wait for anything.

# Two waypoints are one if the arm creeps between them at this share of its top speed.
_TAUGHT = 1e-3


class Kept(NamedTuple):
    """By default it is nothing."""

    pauses: Array = np.empty((0, 2))  # When each starts and ends.
    stamps: Array | None = None  # On the same clock, the times of the path's waypoints.
    # Velocity and acceleration, at the start and at the end: (2, 2, dof). None if both are at rest.
    end_rates: Array | None = None
    findings: tuple[Finding, ...] = ()


def checked_keep(keep: Keep | Iterable[Keep]) -> frozenset[str]:
    """The argument as a set of words."""
    words = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    for word in words:
        if not isinstance(word, str) or word not in get_args(Keep):
            raise unknown("thing to keep,", word, get_args(Keep))
    return frozenset(words)


def kept_of(motion: Curve | None, keep: frozenset[str], stamps: Array | None = None) -> Kept:
    """`stamps` are given if the path runs straight through the motion's waypoints."""
    if not keep:
        return Kept()
    if motion is None:
        text = "bare waypoints have no clock, and so no pause and no speed for "
        raise InputError(Message(text, KEEP, " to keep."))
    kept = Kept(stamps=motion.waypoints if stamps is None else stamps)
    if "pauses" in keep:
        # Only a plan's numbers are exact enough to tell that a brief standstill was meant.
        least = 0 if motion.kind == "plan" else LEAST_PAUSE
        kept = kept._replace(pauses=standstills(motion, stamps is not None, least))
    if "ends" in keep:
        rates = motion.evaluate(motion.span, 2)[1:]
        speeds = np.abs(rates[0]).max(axis=1)
        rests = np.logical_not(moving_ends(motion)) | is_nearly_at_rest(speeds, top_speed=0)
        rests |= np.isin(motion.span, kept.pauses)  # It only creeps there.
        kept = kept._replace(findings=_lost_accelerations(motion, rates[1, rests]))
        if not rests.all():
            kept = kept._replace(end_rates=np.where(rests[:, None], 0, rates))
    return kept


def standstills(curve: Curve, straight: bool, least: float) -> Array:
    """When each that lasts so long starts and ends, (n, 2). `straight` goes by the rows alone."""
    if curve.noise is None and (straight or curve.given_orders or curve.step):
        t = curve.knots if curve.waypoints is None else curve.waypoints
        # Between two rows in one place, the curve itself may make a loop.
        shares = np.linspace(0, 1, 2 if straight else 4)[:, None]
        q = curve.evaluate((t[:-1] * (1 - shares) + t[1:] * shares).ravel(), 0)[0]
        q = q.reshape(len(shares), len(t) - 1, -1)
        speeds = np.ptp(q, axis=0).max(axis=1) / np.diff(t)
        still = speeds <= rest_speed(curve, speeds.max())
        still |= (speeds <= _TAUGHT * speeds.max()) & (np.diff(t) >= LEAST_PAUSE)
    else:
        grid = even_grid(curve)
        t = grid.t
        speeds = np.abs(parts_on_grid(curve, grid, 1)[1]).max(axis=1)
        still = np.maximum(speeds[:-1], speeds[1:]) <= rest_speed(curve, speeds.max())
    spans = t[np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2)]
    lengths = spans[:, 1] - spans[:, 0]
    return spans[(lengths > 0) & (lengths >= least - curve.time_tolerance)]


def _lost_accelerations(motion: Curve, at_rest: Array) -> tuple[Finding, ...]:
    """An end with no speed is one at rest. Cubics have an acceleration there that nobody meant."""
    if motion.kind != "plan" or motion.given_orders == 2 or not at_rest.size:
        return ()
    top = np.abs(parts_on_grid(motion, even_grid(motion), 2)[2]).max()
    lost = np.abs(at_rest).max()
    if is_nearly_at_rest(lost, top):
        return ()
    text = (
        f"At an end where it has no speed, the original has an acceleration of {lost:.3g}. That is "
        "not kept: the arm is at rest there."
    )
    brief = "an end with no speed loses its acceleration"
    return (finding("lost_speed", text, brief=brief, doubt=True),)
