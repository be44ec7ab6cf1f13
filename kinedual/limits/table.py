"""Table: some quantities, computed together.

The check, the timing, the figures and the command read a table, and none knows which rows it has.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from ..arguments import Array
from .quantities import Quantity
from .signals import Signal, Source

SLACK = 1e-9  # A value this little over its limit is at the limit, but for rounding.

_ROUNDING = 1e-13  # What arithmetic leaves in a quantity, relative to the terms that make it up.
_SINGLE_ROUNDING = 2.0**-24  # Of a float32, relative to itself.


class Table:
    """Rows of quantities. Each array has an item for each row."""

    def __init__(self, rows: Iterable[Quantity]) -> None:
        self.rows = tuple(rows)
        self.orders = np.array([row.order for row in self.rows], int)
        self.limits = np.array([row.limit for row in self.rows], float)
        self.sides = np.array([row.side for row in self.rows], int)
        self.limited = self.limits < np.inf
        # The highest values that keep the limits.
        self.ceilings = self.limits + np.array([_slack(row) for row in self.rows])

        signals = [row.signal for row in self.rows]
        self.kinematic = np.array([signal.source.kinematic for signal in signals], bool)
        self.scale_with_pace = np.array(
            [signal.source.scales_with_pace for signal in signals], bool
        )
        self.linear_on_path = np.array([signal.source.linear_on_path for signal in signals], bool)
        self.is_smooth = all(signal.source.smooth for signal in signals)
        # Whether it is a joint's own value or rate; and then whose, and else 0.
        self.of_joint = np.array([signal.coordinate is not None for signal in signals], bool)
        self.coordinates = np.array([signal.coordinate or 0 for signal in signals], int)
        self._levers = np.array([signal.lever for signal in signals])

        self.sources: dict[Source, int] = {}  # Each with the highest order of its rows.
        for row in self.rows:
            source = row.signal.source
            self.sources[source] = max(self.sources.get(source, 0), row.order)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Quantity]:
        return iter(self.rows)

    def __getitem__(self, index: int | np.integer) -> Quantity:
        return self.rows[index]

    def only(self, chosen: Array) -> "Table":
        """The table of the rows that a mask or a list of indices chooses."""
        return Table(self.rows[i] for i in np.arange(len(self))[chosen])

    @cached_property
    def indices(self) -> dict[tuple[str, str], list[int]]:
        """By subject and name, a quantity's row; or the top and the bottom of its range."""
        found: dict[tuple[str, str], list[int]] = {}
        for i, row in enumerate(self.rows):
            found.setdefault(row.key, []).append(i)
        return found

    def find(self, subject: str, name: str) -> Quantity:
        """A quantity's row, or the top of its range."""
        return self.rows[self.indices[subject, name][0]]

    @cached_property
    def signals(self) -> list[Signal]:
        """Those of the rows, each once."""
        return list(dict.fromkeys(row.signal for row in self.rows))

    def vectors(self, q: Array) -> list[Array]:
        """Each row's vector, (n, width), from the joints' parts (order + 1, n, dof)."""
        parts = self._parts(q, spare=0)
        return [parts[row.signal.source][row.order, row.signal.place] for row in self.rows]

    def shares(self, q: Array) -> Array:
        """The rows' vectors side by side, each in units of its limit: (n, components)."""
        vectors = zip(self.vectors(q), self.limits, strict=True)
        return np.hstack([vector / limit for vector, limit in vectors])

    def at(self, q: Array) -> Array:
        """What each row bounds, and its slope in time: (2, rows, n). q has one order to spare."""
        result = np.empty((2, len(self), q.shape[1]))
        parts = self._parts(q, spare=1)
        for row, rows, places in self._runs:
            vectors, rates = parts[row.signal.source][row.order : row.order + 2, places]
            values, slopes = result[:, rows]
            if vectors.shape[-1] > 1:
                result[:, rows] = lengths_and_slopes(vectors, rates)
            elif row.side:
                np.multiply(row.side, vectors[..., 0], out=values)
                np.multiply(row.side, rates[..., 0], out=slopes)
            else:
                np.abs(vectors[..., 0], out=values)
                np.multiply(np.sign(vectors[..., 0]), rates[..., 0], out=slopes)
        return result

    def _parts(self, q: Array, spare: int) -> dict[Source, Array]:
        """Each source's parts, to so many orders past its highest row."""
        return {source: source.parts(q[: top + 1 + spare]) for source, top in self.sources.items()}

    @cached_property
    def _runs(self) -> list[tuple[Quantity, slice, slice]]:
        """Rows that differ only in having one signal after another: the first, all, and the places.

        These can be computed together from views, where all of a source's would need copies.
        """

        def kind(i: int) -> tuple[Source, int, int, int]:
            row = self.rows[i]
            return row.signal.source, row.order, row.side, row.signal.place - i

        runs = []
        for _, group in groupby(range(len(self)), key=kind):
            first, *others = group
            row, count = self.rows[first], 1 + len(others)
            places = slice(row.signal.place, row.signal.place + count)
            runs.append((row, slice(first, first + count), places))
        return runs

    def joint_peaks(self, peaks: Array) -> Array:
        """From a peak for each row, the largest size of each joint's position to snap, (5, dof)."""
        orders, coordinates = self.orders[self.of_joint], self.coordinates[self.of_joint]
        sizes = np.zeros((orders.max() + 1, coordinates.max() + 1))
        np.maximum.at(sizes, (orders, coordinates), np.abs(peaks[self.of_joint]))
        return sizes

    def spread(self, changes: Array) -> Array:
        """From a change in each joint's position to snap, (5, dof), about the most in each row."""
        together = self._levers * changes.sum(axis=1)[self.orders]
        return np.where(self.of_joint, changes[self.orders, self.coordinates], together)

    def rounding(self, peaks: Array) -> Array:
        """The rounding noise in each row, given every row's peak.

        It goes by the whole arm: a joint at rest, or a tool that stays put, has the noise of the
        terms that cancel in it. Each rate holds products of the lower ones.
        """
        joints = self.joint_peaks(peaks)
        sizes = joints.max(axis=1)
        powers = np.arange(1, len(sizes))
        sizes[1:] = np.maximum.accumulate(sizes[1:] ** (1 / powers)) ** powers
        return _ROUNDING * self.spread(sizes[:, None].repeat(joints.shape[1], axis=1))


def lengths_and_slopes(vectors: Array, rates: Array) -> Array:
    """The lengths of vectors along the last axis, and how fast those change."""
    lengths = np.sqrt(np.einsum("...x,...x->...", vectors, vectors))
    return np.array([lengths, np.einsum("...x,...x->...", vectors, rates) / (lengths + 1e-300)])


def _slack(row: Quantity) -> float:
    """How far rounding may put a value that is at its limit over it."""
    if not row.side:
        return SLACK * row.limit
    scale = row.half_range if row.half_range < np.inf else 1.0
    # Learnt policies and simulators keep positions as float32, and clip them to the range in that.
    return max(SLACK * scale, _SINGLE_ROUNDING * abs(row.limit))
