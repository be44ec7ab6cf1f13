"""What a new timing may keep of a motion's own: its pauses, and its rates at both ends."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, unknown
from ..findings import Finding, finding
from ..messages import Message, Option
from ..trajectory.curves import Curve
from ..trajectory.rest import is_nearly_at_rest, moving_ends
from ..verdict.sampling import even_grid, parts_on_grid
from .standstills import LEAST_PAUSE, Positions, Standstills, standstills

Keep = Literal["ends", "pauses"]
KEEP, KEEP_ENDS, KEEP_PAUSES = Option("keep"), Option("keep", "ends"), Option("keep", "pauses")

_WIDE = 1e-3  # In rad or m. Less of a blur leaves no doubt about the place of a pause.


class Kept(NamedTuple):
    """By default it is nothing."""

    pauses: Array = np.empty((0, 2))  # When each starts and ends.
    stamps: Array | None = None  # On the same clock, the times of the path's waypoints.
    # Velocity and acceleration, at the start and at the end: (2, 2, dof). None if both are at rest.
    end_rates: Array | None = None
    findings: tuple[Finding, ...] = ()
    pace: float = 1.0  # The pauses last as long as they would at this pace of the motion.


def checked_keep(keep: Keep | Iterable[Keep]) -> frozenset[str]:
    """The argument as a set of words."""
    words = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    for word in words:
        if not isinstance(word, str) or word not in get_args(Keep):
            raise unknown("thing to keep,", word, get_args(Keep))
    return frozenset(words)


def kept_of(motion: Curve | None, keep: frozenset[str], rows: Positions | None = None) -> Kept:
    """`rows` are given if the motion is a log's."""
    if not keep:
        return Kept()
    if motion is None:
        text = "bare waypoints have no clock, and so no pause and no speed for "
        raise InputError(Message(text, KEEP, " to keep."))
    kept = Kept(stamps=rows.t if rows and rows.straight else motion.waypoints)
    if "pauses" in keep:
        # Only a plan's numbers are exact enough to tell that a brief standstill was meant.
        least = 0 if motion.kind == "plan" else LEAST_PAUSE
        found = standstills(motion, rows, least)
        is_smoothed = motion.kind == "recording" and rows is None
        kept = kept._replace(pauses=found.spans, findings=_uncertain_pauses(found, is_smoothed))
    if "ends" in keep:
        rates = motion.evaluate(motion.span, 2)[1:]
        speeds = np.abs(rates[0]).max(axis=1)
        rests = np.logical_not(moving_ends(motion)) | is_nearly_at_rest(speeds, top_speed=0)
        rests |= np.isin(motion.span, kept.pauses)  # It only creeps there.
        lost = _lost_accelerations(motion, rates[1, rests])
        kept = kept._replace(findings=kept.findings + lost)
        if not rests.all():
            kept = kept._replace(end_rates=np.where(rests[:, None], 0, rates))
    return kept


def named_pauses(pauses: Array) -> str:
    """The first few, by their lengths and their starts on the original's clock."""
    return listing((f"for {end - start:.3g} s at {start:.3f} s" for start, end in pauses), 4)


def _uncertain_pauses(found: Standstills, is_smoothed: bool) -> tuple[Finding, ...]:
    """`is_smoothed` says that they were sought on a recording's curve, for lack of its rows."""
    if found.blur <= _WIDE and not is_smoothed:
        return ()
    kept = f"It rests {named_pauses(found.spans)}" if len(found.spans) else "None was found"
    text = (
        f"The original's pauses are uncertain, since motion of up to {found.blur:.2g} cannot be "
        f"told from rest. {kept}, but a pause may be off by that much, be too long or too short, "
        "or have been missed."
    )
    if is_smoothed:
        text += " Smoothing blurs their ends; `plan` finds those in the rows, if given the log."
    brief = "the pauses' places and lengths are uncertain"
    return (finding("lost_pause", text, brief=brief, doubt=True),)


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
