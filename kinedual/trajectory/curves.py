"""Curve: what lies behind a Trajectory, and what a check has to know about it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array

ORDERS = np.arange(5)[:, None]  # Position to snap, down the rows of an array of joints.

_CREEP, _LEAST_SPEED = 0.01, 1e-4  # Planners and filters leave so much speed at a stop.


class Caveat(NamedTuple):
    """A way in which the true motion may differ from the curve. It may become a doubt."""

    text: str
    brief: str  # The reason in a few words, and the option that settles it.
    # Position to snap of each joint may be this much larger; or smaller, where it is negative.
    shift: Array | float = 0.0
    time: float | None = None  # None if that holds throughout.
    scale: Array | float = 1.0  # Each joint's values may have to be multiplied by this.
    notable: bool = True  # Whether it is worth a note where it cannot turn the verdict.
    frequency: float | None = None  # Of the motion that a fit left out.
    states: Array | None = None  # More that the arm may pass through, up to order 5: (6, n, dof).
    unbounded: bool = False  # Whether the true motion could break any limit.


class Noise(NamedTuple):
    """What limits the knowledge of a recording. Each array has an item for each joint."""

    errors: Callable[[Array, Sequence[int]], Array]  # At n times, (n, 5, dof), for some joints.
    cutoffs: Array
    highest: Array  # The cutoff up to which the samples are known to hide nothing sharper.
    densities: Array  # The noise's RMS in a band of 1 Hz.
    swings: Array  # From the least to the greatest of position to snap, (5, dof).
    moving: Array
    # What the rows show with no curve: the top, minus the bottom, and velocity to snap, (6, dof).
    reached: Array


@dataclass(frozen=True, eq=False)
class Curve:
    """Joint values over time."""

    evaluate: Callable[[Array, int], Array]  # Times (n,) and an order, to (order + 1, n, dof).
    edges: Array  # The span's start, the breaks, and its end.
    knots: Array  # Times between which the curve is simple. They include the edges.
    density: int = 1  # The samples between two knots that show its shape.
    trusted: bool = True  # Whether it is known to be smooth between its edges.
    # Whether the motion begins, and ends, with the span. A recording or an excerpt does not.
    whole: tuple[bool, bool] = (True, True)
    given: int = 0  # How many orders, from position on, are a plan's own numbers at the edges.
    stamp: float = 0.0  # How far rounding may have moved the times that it was made from.
    least_time_tolerance: float = 0.0
    gaps: Array = field(default_factory=lambda: np.empty((0, 2)))  # Intervals that no data backs.
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    noise: Noise | None = None  # For a recording.
    step: float | None = None  # For commands, whose peaks lie on the knots.
    as_commands: Curve | None = None  # For rows that look like commands.

    @property
    def time_tolerance(self) -> float:
        """A time so short that it only decides on which side of a break a sample lies."""
        return max(self.least_time_tolerance, time_tolerance_of(self.edges))

    @property
    def cutoff(self) -> float | None:
        """For a recording, the highest of its joints' cutoffs."""
        return None if self.noise is None else float(self.noise.cutoffs.max())


def time_tolerance_of(edges: Array) -> float:
    """A few rounding errors of the times in a span."""
    return 8 * float(np.spacing(max(abs(edges[0]), abs(edges[-1]))))


def is_rest(speed: Array | float, fastest: float) -> Array:
    """Whether the arm counts as standing still at this speed, beside its fastest."""
    return np.asarray(speed <= _CREEP * fastest + _LEAST_SPEED)


def later_side(t: Array, edges: Array) -> Array:
    """The times, nudged into the later piece if on a break, and into the span if on its ends."""
    time_tolerance = time_tolerance_of(edges)
    return np.minimum(
        np.where(np.isin(t, edges), t + time_tolerance, t), edges[-1] - time_tolerance
    )


def excerpt(curve: Curve, start: float, end: float) -> Curve:
    """The curve between two times of its span."""

    def within(t: Array) -> Array:
        return np.r_[
            start, t[(t > start + curve.time_tolerance) & (t < end - curve.time_tolerance)], end
        ]

    gaps = curve.gaps.clip(start, end)
    return replace(
        curve,
        edges=within(curve.edges),
        knots=within(curve.knots),
        whole=(
            curve.whole[0] and start <= curve.edges[0] + curve.time_tolerance,
            curve.whole[1] and end >= curve.edges[-1] - curve.time_tolerance,
        ),
        least_time_tolerance=curve.time_tolerance,
        gaps=gaps[gaps[:, 0] < gaps[:, 1]],
        caveats=tuple(c for c in curve.caveats if c.time is None or start <= c.time <= end),
        as_commands=curve.as_commands and excerpt(curve.as_commands, start, end),
    )


def paced(curve: Curve, pace: float, start: float | None = None) -> Curve:
    """q(t₀ + λ (t − start)), for the pace λ. The start is the curve's own t₀ unless it is given."""
    first = curve.edges[0] if start is None else start

    def moved(t: Array | float) -> Array:
        return first + (t - curve.edges[0]) / pace

    edges, noise = moved(curve.edges), curve.noise
    caveats = (
        c._replace(
            shift=c.shift * pace**ORDERS,
            time=None if c.time is None else float(moved(c.time)),
            states=None if c.states is None else c.states * pace ** np.arange(6)[:, None, None],
        )
        for c in curve.caveats
    )
    if noise is not None:
        noise = noise._replace(
            errors=partial(_paced_errors, noise, curve.edges[0], first, pace),
            cutoffs=noise.cutoffs * pace,
            highest=noise.highest * pace,
            densities=noise.densities / pace**0.5,
            swings=noise.swings * pace**ORDERS,
            reached=noise.reached * pace ** np.vstack([0, ORDERS]),
        )
    return replace(
        curve,
        evaluate=partial(_paced_parts, curve, edges, pace),
        edges=edges,
        knots=moved(curve.knots),
        stamp=curve.stamp / pace,
        least_time_tolerance=curve.time_tolerance / pace,
        gaps=moved(curve.gaps),
        caveats=tuple(caveats),
        noise=noise,
        step=curve.step and curve.step / pace,
        as_commands=None,
    )


def _paced_parts(curve: Curve, edges: Array, pace: float, t: Array, order: int) -> Array:
    # Interpolation takes each break exactly to its original.
    parts = curve.evaluate(np.interp(t, edges, curve.edges), order)
    return parts * (pace ** np.arange(order + 1))[:, None, None]


def _paced_errors(
    noise: Noise, old: float, new: float, pace: float, time: Array, joints: Sequence[int]
) -> Array:
    return noise.errors(old + pace * (time - new), joints) * pace**ORDERS
