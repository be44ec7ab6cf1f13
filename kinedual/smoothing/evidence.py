"""Evidence: what the rows of a recording show where its curve misses them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array


class Evidence(NamedTuple):
    """Means of a derivative over short spans, as the rows give them. Each array has m items."""

    spans: Array  # (m, 2): from the first of its rows to the last.
    orders: Array
    joints: Array  # The one that the curve misses there.
    means: Array  # (m, joints)
    margins: Array  # (m, joints): the true means are surely this near.
    missed: Array  # (m, joints): what the true rates likely have beyond the curve's; 0 in a gap.
    distances: Array  # How far that joint's rows are from the curve.
    frequencies: Array  # About that of the motion which the curve misses.

    def only(self, items: Array) -> "Evidence":
        """Some of the items, by a mask or by their indices."""
        return Evidence(*(column[items] for column in self))

    def within(self, start: float, end: float) -> "Evidence":
        """The items whose middles lie between two times."""
        middles = self.spans.mean(axis=1)
        return self.only((middles >= start) & (middles <= end))

    def at_pace(self, pace: float, spans: Array) -> "Evidence":
        """That of the same motion so many times as fast, at its new times."""
        factors = pace ** self.orders[:, None]
        return self._replace(
            spans=spans,
            means=self.means * factors,
            margins=self.margins * factors,
            missed=self.missed * factors,
            frequencies=self.frequencies * pace,
        )


def no_evidence(dof: int) -> Evidence:
    """Evidence with no items."""
    whole = np.empty(0, int)
    table = np.empty((0, dof))
    return Evidence(np.empty((0, 2)), whole, whole, table, table, table, np.empty(0), np.empty(0))


def joined(parts: Sequence[Evidence]) -> Evidence:
    """The items of all the parts."""
    return Evidence(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
