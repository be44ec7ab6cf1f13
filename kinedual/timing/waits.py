"""A schedule's motion with its route's waits in it, and the time at which each mark is reached."""

from dataclasses import replace

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..findings import Finding
from ..paths.route import Route
from ..trajectory.curves import Curve, on_clock
from .schedule import Schedule

_LONGEST = 1e7  # In s. A clock that has run for longer rounds to more than a nanosecond.


def refuse_too_long(seconds: float, what: str) -> None:
    """The brief phases of a motion could not be told apart after so long."""
    if seconds > _LONGEST:
        raise InputError(f"{what} must be at most {_LONGEST:,.0f} s, not {seconds:g} s.")


def motion_of(schedule: Schedule, route: Route, findings: tuple[Finding, ...] = ()) -> Curve:
    """The arm rests exactly at each wait's place, for exactly its length."""
    refuse_too_long(route.waits.sum(), "the sum of the waits")
    curve = schedule.curve((*route.findings, *findings))
    arrivals, edges, own_times = _clock(schedule, route)
    if route.waits.any():
        curve = on_clock(curve, edges, own_times)
    return replace(curve, arrivals=arrivals if route.has_arrivals else None)


def times_with_waits(schedule: Schedule, route: Route, distances: Array) -> Array:
    """When the motion first gets to some distances along its track."""
    _, edges, own_times = _clock(schedule, route)
    t = schedule.times_at(distances)
    edge = np.searchsorted(own_times, t)
    return edges[edge] - (own_times[edge] - t)


def without_waits(schedule: Schedule, route: Route, t: Array) -> Array:
    """From times of the motion to the schedule's own."""
    _, edges, own_times = _clock(schedule, route)
    return np.interp(t, edges, own_times)


def _clock(schedule: Schedule, route: Route) -> tuple[Array, Array, Array]:
    """The arrivals at the marks; the motion's edges; and the schedule's own time at each edge."""
    passed = schedule.times_at(route.distances)
    waited = np.r_[0, np.cumsum(route.waits)]  # Before each mark's own wait, and after the last.
    arrivals = passed + waited[1:]
    waits = route.waits > 0
    own_times = schedule.edges
    edges = np.r_[own_times + waited[np.searchsorted(passed, own_times)], arrivals[waits]]
    edges, first = np.unique(edges, return_index=True)
    return arrivals, edges, np.r_[own_times, passed[waits]][first]
