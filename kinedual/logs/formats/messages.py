"""Columns from messages, each of which says which joints its values belong to."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arguments import Array
from ...quantities import rate_name
from .columns import Cells, Columns


class States:
    """Collects the joints' values of one message after another."""

    def __init__(self) -> None:
        self.count = 0
        # For each list of names and order of derivative: the rows that have it, and their values.
        self._blocks: dict[tuple[tuple[str, ...], int], tuple[array[int], array[float]]] = {}

    def add(self, names: Sequence[str], *lists: Any) -> None:
        """A message's positions, velocities, and so on. A list of another length is absent."""
        for order, values in enumerate(lists):
            if len(values) == len(names):
                key = tuple(names), order
                rows, block = self._blocks.setdefault(key, (array("q"), array("d")))
                rows.append(self.count)
                block.frombytes(np.asarray(values, float).tobytes())
        self.count += 1

    def beside(self, others: Columns) -> Columns:
        """The messages' other columns, and one more for each quantity of each joint."""
        own = [*dict.fromkeys((name, order) for names, order in self._blocks for name in names)]
        first, joints = len(others.names), dict[str, dict[int, int]]()
        for index, (name, order) in enumerate(own, first):
            joints.setdefault(name, {})[order] = index

        def read(numbers: Sequence[int], stamps: Sequence[int]) -> Cells:
            cells = others.read([i for i in numbers if i < first], stamps)
            values = {i: self._column(*own[i - first]) for i in numbers if i >= first}
            return cells._replace(numbers={**cells.numbers, **values})

        names = [*others.names, *(f"{name}/{rate_name(order)}" for name, order in own)]
        return others._replace(names=names, read=read, joints=joints)

    def _column(self, joint: str, order: int) -> Array:
        column = np.full(self.count, np.nan)
        for (names, own_order), (rows, block) in self._blocks.items():
            if own_order == order and joint in names:
                column[rows] = np.frombuffer(block)[names.index(joint) :: len(names)]
        return np.where(np.isinf(column), np.nan, column)
