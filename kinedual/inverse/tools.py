"""How the tools of a mechanism's legs move, for q and its rates: all plain, or all Duals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dual.array import Dual
from ..dual.series import Parts
from ..geometry.geometry import Geometry
from ..geometry.motion import dual_motion, motion_of
from ..geometry.sweep import sweep_outwards
from ..geometry.sweeping import Sweep
from ..poses.motion import Motion


class _HighestTwists(Sweep):
    """Of each frame's motion only the last derivatives, so that a kernel skips the rest."""

    operations_per_term = 28

    def rows(self, geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
        rows = sweep_outwards(geometry, q)
        linear, angular = rows[len(q) - 1], rows[-2]
        starts = range(0, len(linear), 3)
        return [[x for i in starts for x in (*linear[i : i + 3], *angular[i : i + 3])]]

    def row_lengths(self, geometry: Geometry, parts: int) -> list[int]:
        return [6 * len(geometry.frames)]


_HIGHEST_TWISTS = _HighestTwists()


def highest_twists(legs: Geometry, q: Sequence[Any]) -> Any:
    """What `twist` gives of each tool at the order of q, (states, legs, 6)."""
    if isinstance(q[0], Dual):
        rows: Any = _HIGHEST_TWISTS.of_duals(legs, q, None)[0]
    else:
        rows = _HIGHEST_TWISTS.of_parts(legs, q, in_advance="never")
    return rows.reshape(len(q[0]), len(legs.frames), 6)


def tool_motion(legs: Geometry, q: Sequence[Any]) -> Motion[Any]:
    """The motion of the first leg's tool."""
    tool = legs.frames[0]
    first_leg = Geometry(legs.steps[: tool.step + 1], tool, legs.angular, dual=legs.dual)
    if isinstance(q[0], Dual):
        return dual_motion(first_leg, q, None, "auto", None)
    return motion_of(first_leg, q, "auto", None, in_advance="never")


def twist(motion: Motion[Any], k: int) -> Any:
    """A motion's linear and angular derivatives of one order, (..., 6)."""
    return np.concatenate([motion.linear(k), motion.angular(k)], axis=-1)
