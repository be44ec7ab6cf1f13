"""Zoning: which of several sets of limits holds when, for a search under all of them at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.varying import VaryingLimits
from ..trajectory.curves import Curve
from .sampling import Grid
from .search import Measure

_ON_A_ROW = 1e-6  # Of a step between commands, for the rounding of their times.


class Zoning(NamedTuple):
    """The places at which the limits change. They are times, or else distances along a track."""

    limits: VaryingLimits
    changes: Array
    sets: Array  # The one that holds before the first change, and the one after each.

    def sets_at(self, places: Array) -> Array:
        """On a change, it is the later one."""
        return self.sets[np.searchsorted(self.changes, places, "right")]

    def with_breaks(self, curve: Curve) -> Curve:
        """The curve with a break at each change, so that both sides of it are sampled."""
        if curve.step is not None:  # Commands have their peaks on their own knots.
            return curve
        edges, knots = (np.union1d(own, self.changes) for own in (curve.edges, curve.knots))
        return replace(curve, edges=edges, knots=knots)

    def weighed(self, measure: Measure, curve: Curve) -> Measure:
        """The same values and slopes, as they count against the table's limits."""

        def weighed_measure(grid: Grid) -> Array:
            if curve.step is None:
                sets = self.sets_at(grid.t + grid.side * curve.time_tolerance / 2)
                weights = self.limits.weights[sets].T
            else:
                sets = self.sets_at(grid.t)
                weights = self._weights_of_differences(grid.t, curve.edges[0], curve.step)
            measured = measure(grid) * weights
            measured[0] += self.limits.shifts[sets].T
            return measured

        return weighed_measure

    def _weights_of_differences(self, t: Array, start: float, step: float) -> Array:
        """A difference of rows from both sides of a change is held to the looser of the limits."""
        orders = self.limits.table.orders
        weights = np.empty((len(orders), len(t)))
        weights[orders == 0] = self.limits.weights[:, orders == 0][self.sets_at(t)].T
        for order in np.unique(orders[orders > 0]):
            first_row = np.floor((t - start) / step - order / 2 + _ON_A_ROW) + _ON_A_ROW
            last_row = np.ceil((t - start) / step + order / 2 - _ON_A_ROW) - _ON_A_ROW
            sets = self.sets_at(start + step * np.array([first_row, last_row]))
            weights[orders == order] = self.limits.weights[:, orders == order][sets].min(axis=0).T
        return weights
