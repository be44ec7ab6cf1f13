"""The quantities that limits bound, as rows of one array: their values, limits and rounding."""

import numpy as np

from ..arguments import Array
from ..poses.motion import vectors_of
from ..rates import RATES, TOOL_QUANTITIES, order_of
from ..robot.serial import SerialChain, geometry_of

Key = tuple[str, str]  # A subject and a quantity.

TOOL = len(TOOL_QUANTITIES)  # The tool's rows come first.
SLACK = 1e-9  # A value this little over its limit is at the limit, but for rounding.

_ROUNDING = 1e-13  # What arithmetic leaves in a signal, relative to the terms that make it up.


class Signals:
    """An arm's signals. Each rate is a magnitude; a position is itself, and then its negative."""

    def __init__(self, arm: SerialChain) -> None:
        self.arm, self.reach = arm, geometry_of(arm).reach
        kinds = ("position", "-position", *RATES)
        self.keys: list[Key] = [("tool", quantity) for quantity in TOOL_QUANTITIES]
        self.keys += [(name, kind) for kind in kinds for name in arm.joint_names]
        self.orders = np.array([order_of(kind.removeprefix("-")) for _, kind in self.keys])
        # What moves: a joint by its index, then the tool point, and then the tool's axes.
        self.movers = np.r_[np.repeat([arm.dof, arm.dof + 1], 4), np.tile(range(arm.dof), 6)]
        self.limits, margins = np.array([self._limit(*key) for key in self.keys]).T
        self.ceilings = self.limits + margins  # The highest values that keep the limits.

    def __len__(self) -> int:
        return len(self.keys)

    def at(self, q: Array) -> Array:
        """The value and the slope of every signal, (2, signals, n), from q up to order 5."""
        tool = self.tool(q)
        q, result = np.ascontiguousarray(q.mT), np.empty((2, len(self), q.shape[1]))
        result[:, :TOOL] = magnitudes(tool[:, :4], tool[:, 1:]).reshape(2, TOOL, -1)
        values, slopes = result[:, TOOL:].reshape(2, 6, *q.shape[1:])
        values[0], values[1], slopes[0], slopes[1] = q[0], -q[0], q[1], -q[1]
        np.abs(q[1:5], out=values[2:])
        np.multiply(np.sign(q[1:5]), q[2:], out=slopes[2:])
        return result

    def tool(self, q: Array) -> Array:
        """The tool's linear and angular rates, (2, order, n, 3)."""
        linear, angular = vectors_of(self.arm.motion(*q))
        return np.array([linear[1:], angular])

    def spread(self, sizes: Array) -> Array:
        """From a size for each order of each joint, (5, dof), about the most for each signal."""
        together = sizes.sum(axis=1, keepdims=True)
        return np.hstack([sizes, self.reach * together, together])[self.orders, self.movers]

    def rounding(self, peaks: Array) -> Array:
        """The rounding noise in each signal, given every signal's peak.

        It goes by the whole arm: a joint at rest, or a tool that stays put, has the noise of the
        terms that cancel in it. Each rate holds products of the lower ones.
        """
        sizes = np.abs(peaks[TOOL:]).reshape(6, -1).max(axis=1)
        powers = np.arange(1, 5)
        rates = np.maximum.accumulate(sizes[2:] ** (1 / powers)) ** powers
        return _ROUNDING * self.spread(np.outer([sizes[:2].max(), *rates], [1] * self.arm.dof))

    def _limit(self, subject: str, kind: str) -> tuple[float, float]:
        limits = self.arm.limits
        if subject == "tool" or kind in RATES:
            own = limits.tool if subject == "tool" else limits.joint.get(kind, {})
            limit = own.get(kind if subject == "tool" else subject, np.inf)
            return limit, SLACK * limit
        lower, upper = limits.joint.get("position", {}).get(subject, (-np.inf, np.inf))
        half = (upper - lower) / 2
        return upper if kind == "position" else -lower, SLACK * (half if half < np.inf else 1)


def magnitudes(vectors: Array, rates: Array) -> Array:
    """The lengths of vectors along the last axis, and the slopes of those."""
    lengths = np.sqrt(np.einsum("...x,...x->...", vectors, vectors))
    return np.array([lengths, np.einsum("...x,...x->...", vectors, rates) / (lengths + 1e-300)])
