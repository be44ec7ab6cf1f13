"""A rate as a controller sees it: a difference of its setpoints, one cycle apart.

We take such differences at every phase, from the highest derivative that is continuous. So a lone
step counts as step / T, the motion beside it adds with its sign, and many small steps make the
slope that they have together. The controller's own differences are averages of these.
"""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.quantities import Quantity
from ..limits.table import Table, lengths_and_slopes
from ..polynomials import taylor_shift
from ..trajectory.curves import Curve
from .jumps import JUMP_ORDERS
from .sampling import Grid

_NEVER = -1e150  # Stands for the signed rows, which have no differences.
_ROUNDING = 2 * np.finfo(float).eps  # Of each setpoint, relative to the largest.


class Differences(NamedTuple):
    """Some rows of a table, each as a difference of a lower part of its signal."""

    table: Table
    curve: Curve
    rests: tuple[bool, bool]  # Whether the arm stands still before the span, and after it.
    period: float
    time_tolerance: float
    rows: Array
    bases: Array  # For each of the rows, that lower part.

    @property
    def depths(self) -> Array:
        """For each of the rows, the order of its difference."""
        return self.table.orders[self.rows] - self.bases

    def measure(self, grid: Grid) -> Array:
        """Their values, less their own rounding, and their slopes: (2, rows of the table, n)."""
        deepest = int(self.depths.max())
        cycles = np.arange(-(deepest // 2), (deepest + 1) // 2 + 1)
        q = self._setpoints(grid, self.period * cycles)[: self.bases.max() + 2]

        parts = {}
        for source in {
            self.table[i].signal.source for i in self.rows[self.table.kinematic[self.rows]]
        }:
            parts[source] = source.parts(q).copy()
            if 0 in self.bases:
                parts[source][0] = source.positions(q[0])

        result = np.zeros((2, len(self.table), len(grid.t)))
        result[0, self.table.sides != 0] = _NEVER
        for i, base in zip(self.rows, self.bases, strict=True):
            row = self.table[i]
            if row.signal.source.kinematic:
                lower = parts[row.signal.source][base : base + 2, row.signal.place]
                result[:, i] = self._of_signal(lower, row.order - base, -cycles[0])
            else:
                result[:, i] = self._of_formula(row, q, base, -cycles[0])
        return result

    def _of_signal(self, lower: Array, depth: int, now: int) -> tuple[Array, Array]:
        """From a part and its slope at each cycle, (2, cycles, n, width)."""
        value, slope = lengths_and_slopes(*self._difference(lower, depth, now))
        largest = np.abs(lower[0, _around(now, depth)]).max(axis=(0, 2))
        rounding = _ROUNDING * largest * (2 / self.period) ** depth
        return np.maximum(value - rounding, 0), slope

    def _of_formula(self, row: Quantity, q: Array, base: int, now: int) -> Array:
        """It is no derivative of anything, so it is computed from the joints' differences."""
        state = list(q[: base + 1, now])
        for depth in range(1, row.order - base + 1):
            rate, slope = self._difference(q[base : base + 2], depth, now)
            state.append(rate)
        parts = row.signal.source.parts(np.array([*state, slope]))
        return lengths_and_slopes(*parts[row.order :, row.signal.place])

    def _difference(self, values: Array, depth: int, now: int) -> Array:
        """The central difference along axis 1, as a rate."""
        return np.diff(values[:, _around(now, depth)], depth, axis=1)[:, 0] / self.period**depth

    def _setpoints(self, grid: Grid, offsets: Array) -> Array:
        """Position to jerk at each offset from each time, (4, offsets, n, dof).

        Past an end of the span the arm stands still if it rests there, and else goes on as it went.
        """
        curve = self.curve
        start, end = curve.span
        wanted = grid.t + grid.side * self.time_tolerance + offsets[:, None]
        inside = wanted.clip(start + curve.time_tolerance, end - curve.time_tolerance)
        resting = ((wanted < start) & self.rests[0]) | ((wanted > end) & self.rests[1])
        to_the_end = wanted.clip(start, end) - inside
        to_the_time = (grid.t - inside) + offsets[:, None]
        parts = curve.evaluate(inside.ravel(), JUMP_ORDERS - 1)
        parts = taylor_shift(parts, np.where(resting, to_the_end, to_the_time).ravel())
        parts[1:, resting.ravel()] = 0
        return parts.reshape(JUMP_ORDERS, *wanted.shape, -1)


def _around(now: int, depth: int) -> slice:
    """The cycles that a difference of this order takes in."""
    first = now - depth // 2
    return slice(first, first + depth + 1)
