"""A function on arrays as a list of NumPy operations, which holds for Duals of any order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, epsilon_of, unwrap
from ..dual.lanes import Call
from ..dual.series import Parts

Shape = tuple[int, ...]


class Gather(NamedTuple):
    """An operand: some constants and elements of earlier results, end to end, then put in order."""

    shape: Shape
    constants: Array
    pieces: Sequence[tuple[int, Array | slice]]  # A node, and elements of its flat result.
    order: Array | slice

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def run(self) -> tuple[int, int] | None:
        """The node and the first element, if the operand is neighbouring elements of one node."""
        if len(self.pieces) != 1 or len(self.constants):
            return None
        node, picks = self.pieces[0]
        return (node, picks.start) if isinstance(picks, slice) else None

    def of(self, results: Any) -> Any:
        """The operand, from flat results of any kind of array."""
        rows = [results[node][picks] for node, picks in self.pieces]
        if not rows:
            return self.constants.reshape(self.shape) if self.shape else float(self.constants[0])
        if len(rows) > 1 or len(self.constants):
            rows = [np.concatenate([self.constants, *rows] if len(self.constants) else rows)]
        return rows[0][self.order].reshape(self.shape)


class Node(NamedTuple):
    """One operation. Node 0 is the function's argument, and the last is its result."""

    function: Callable[..., Any]  # What does it on plain arrays and on Duals.
    operands: Sequence[Gather]
    shape: Shape
    rule: Callable[..., Parts] | None = None  # What does it for one element, if it is elementwise.
    is_test: bool = False  # Whether the result is True or False, held as 1 or 0.
    place: str = ""  # A comparison's line in the user's code.

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def sources(self) -> list[int]:
        return [node for operand in self.operands for node, _ in operand.pieces]


Graph = dict[int, Node]


def pruned(nodes: Sequence[Node]) -> Graph:
    """The argument, and the nodes that the last one needs."""
    needed = {0, len(nodes) - 1}
    for i in reversed(range(len(nodes))):
        if i in needed:
            needed.update(nodes[i].sources)
    return {i: nodes[i] for i in sorted(needed)}


@dataclass
class _Mixed:
    """A flat Dual that gives plain numbers where those were given: √0 has no slope, but is 0."""

    x: Dual
    values: Array
    plain: Array

    def __getitem__(self, picks: Any) -> Any:
        return self.values[picks] if self.plain[picks].all() else self.x[picks]


def replayed(graph: Graph, x: Any, plain: Array | None = None) -> Any:
    """The function of a flat argument, by the very NumPy calls that it made.

    `plain` marks those elements of a Dual that were plain numbers.
    """
    epsilon = epsilon_of(x) if isinstance(x, Dual) else None
    call, results = epsilon if isinstance(epsilon, Call) else Call(), {0: x}
    if plain is not None:
        results[0] = _Mixed(x, unwrap(x)[0, :, 0], plain)
    for i, node in list(graph.items())[1:]:
        call.place = node.place
        y = node.function(*(operand.of(results) for operand in node.operands))
        results[i] = np.reshape(y, -1)
    return y
