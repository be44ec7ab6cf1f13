"""Route: a track, with the places on it at which something happens or other limits hold."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..findings import Finding
from ..limits.limits import Limits
from .track import Track


class Zone(NamedTuple):
    """A run of a track's pieces on which more limits lie over the arm's."""

    first: int
    end: int  # The piece after its last.
    limits: Limits
    name: str  # What messages call it, such as "step 3 (line)".
    speed: float | None = None  # The tool's, if it was asked to hold one. It is among the limits.


class Route(NamedTuple):
    """All that a timing has to know of a path. Edge i is where piece i starts, or the end."""

    track: Track
    marks: Array  # For each step or waypoint, the edge at which it is reached. They never decrease.
    # For each mark, how long the arm rests there before the mark counts as reached, in s. Only a
    # mark at a stop or at the track's end has a wait.
    waits: Array
    zones: tuple[Zone, ...] = ()  # In order, and none overlaps another.
    findings: tuple[Finding, ...] = ()  # About the geometry.
    tool_deviation: float = 0.0  # Of the track from the poses that it was made for, in m.
    offsets: Array | float = (
        0.0  # How far past its edge each mark lies, in s. One that waits has 0.
    )
    has_arrivals: bool = True  # Whether the marks are the user's, and not only there for the waits.
    shares_waits: bool = False  # Whether the waits of marks in a row are the parts of one pause.

    @property
    def holds_speed(self) -> bool:
        """Whether any zone asks for one."""
        return any(zone.speed for zone in self.zones)

    @property
    def distances(self) -> Array:
        """The s of each mark."""
        return np.maximum.accumulate(self.track.edges[self.marks] + self.offsets)
