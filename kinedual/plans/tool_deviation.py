"""How far a plan's tool strays from where its path has it."""

import numpy as np

from ..arguments import Array
from ..paths.path import path_of
from ..paths.polyline import off_chords
from ..paths.program import Program
from ..paths.route import Route
from ..robot.manipulator import Manipulator, geometry_of
from ..timing.checked import Timing
from .original import Original
from .rows import PlanRows
from .straying import straying_of_rows

_STEP = 2e-3  # Of any joint between two samples. The tool's chords are then within a micrometre.
_MOST_SAMPLES = 10**6
_NONE = 1e-7  # A smaller deviation of the joints is not worth a search.
_NEIGHBOURS = 4


def tool_deviation(
    arm: Manipulator, original: Original, timing: Timing, rows: PlanRows, in_joints: float
) -> float:
    """In m, given the deviation in the joints. A program's is from its lines, arcs and poses."""
    lever = arm.dof * max(geometry_of(arm).reach, 1)  # The most that a joint's change moves it by.
    if isinstance(original.path, Program | Route):
        assert timing.route is not None
        return timing.route.tool_deviation + lever * straying_of_rows(rows)
    polyline = None if in_joints < _NONE else path_of(arm, original.path).polyline(in_joints / 1000)
    if polyline is None:
        return lever * in_joints
    given = arm.position(_subdivided(polyline[1], polyline[1]))
    planned = arm.position(rows.path(_subdivided(rows.places[:, None], rows.parts[0])[:, 0]))
    return max(_furthest_from(given, planned), _furthest_from(planned, given))


def _subdivided(values: Array, q: Array) -> Array:
    """Rows of values, with more on the straight way between any two whose joints are far apart."""
    steps = np.abs(np.diff(q, axis=0)).max(axis=1)
    counts = np.ceil(steps / max(_STEP, steps.sum() / _MOST_SAMPLES)).clip(min=1)
    places = np.cumsum([0, *counts])
    return np.column_stack([np.interp(np.arange(places[-1] + 1), places, x) for x in values.T])


def _furthest_from(line: Array, points: Array) -> float:
    """The greatest distance of some points from a polyline of short chords."""
    from scipy.spatial import KDTree

    line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
    chords = np.diff(line, axis=0, append=line[-1:])
    nearest = KDTree(line + chords / 2).query(points, _NEIGHBOURS)[1].clip(max=len(line) - 1)
    offsets = off_chords(points[:, None] - line[nearest], chords[nearest])
    return float(np.linalg.norm(offsets, axis=2).min(axis=1).max())
