"""What jumps at a curve's breaks, by how much, and where."""

import numpy as np

from ..arguments import Array
from ..chain.serial import SerialChain
from .curves import Curve
from .sampling import Grid, sampled
from .signals import Highest, Key

_ORDERS = 4  # Position to jerk. A jump in snap makes nothing that we report infinite.
_ROUNDING = 1e-9  # Relative to the quantity's peak.

# A joint's name, "tool" or "tool" again for its rotation; then the order that jumps.
Jumps = dict[tuple[str, bool, int], Highest]


def largest_jumps(arm: SerialChain, curve: Curve, peaks: dict[Key, Highest]) -> Jumps:
    """The largest jump for each subject, for the tool's rotation (True), and for each order."""
    breaks, found = curve.edges[1:-1], Jumps()
    lengths = np.diff(curve.edges)
    longer = np.maximum(lengths[:-1], lengths[1:])
    kinds = ("position", "velocity", "acceleration", "jerk")
    sizes = np.array([[abs(peaks[name, kind].value) for name in arm.joint_names] for kind in kinds])

    for first in range(0, len(breaks), 2**14):
        t, h = breaks[first : first + 2**14], longer[first : first + 2**14, None]
        left, right = (sampled(curve, Grid(t, np.full(len(t), s)))[:_ORDERS] for s in (-1, 1))
        # Each derivative of a piece of length h multiplies the positions' rounding by about 10/h.
        inherited = 2e-15 * np.abs(left[0]) * (10 / h) ** np.arange(_ORDERS)[:, None, None]
        floor = _ROUNDING * sizes + 1e-3 * _ROUNDING * sizes.max(axis=1, keepdims=True)
        change = np.where(np.abs(right - left) > floor[:, None] + inherited, right - left, 0)

        series = {(name, False): np.abs(change[..., j]) for j, name in enumerate(arm.joint_names)}
        for (subject, angular), jumps in (series | _tool_jumps(arm, left, change)).items():
            for k, i in enumerate(jumps.argmax(axis=1)):
                if jumps[k, i] > found.get((subject, angular, k), (0,))[0]:
                    found[subject, angular, k] = Highest(float(jumps[k, i]), float(t[i]))
    return found


def _tool_jumps(arm: SerialChain, left: Array, change: Array) -> dict[tuple[str, bool], Array]:
    before, after = arm.motion(*left), arm.motion(*(left + change))
    turn = np.linalg.norm(after.rotation - before.rotation, axis=(1, 2)) / np.sqrt(8)
    linear = np.linalg.norm(after._linear - before._linear, axis=2)
    angular = np.vstack(
        [2 * np.arcsin(turn.clip(0, 1)), np.linalg.norm(after._angular - before._angular, axis=2)]
    )
    # A joint may jump without moving the tool, but for rounding in the arm's geometry.
    floor = _ROUNDING * np.maximum.accumulate(np.abs(change).max(axis=2))
    return {
        ("tool", False): np.where(linear > floor * arm._geometry.reach, linear, 0),
        ("tool", True): np.where(angular > floor, angular, 0),
    }
