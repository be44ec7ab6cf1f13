"""A function on arrays as a list of NumPy operations, which holds for Duals of any order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, epsilon_of, unwrap
from ..dual.lanes import Call
from ..dual.rules import Rule

Shape = tuple[int, ...]

ARGUMENT = 0  # The node that is the function's argument. The last node is its result.
SHORT = 48  # Arrays up to this size, such as a Jacobian of eight joints, are written out in full.
SUMS = (np.sum, np.mean, np.cumsum, np.diff)  # The linear functions along axes.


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
    def sources(self) -> list[int]:
        """The nodes that it reads."""
        return [node for node, _ in self.pieces]

    @property
    def slice_start(self) -> int | None:
        """The first element, if the operand is nothing but a slice of one node's result."""
        if len(self.pieces) != 1 or len(self.constants):
            return None
        _, picks = self.pieces[0]
        return picks.start if isinstance(picks, slice) else None

    def take_from(self, results: Mapping[int, Any]) -> Any:
        """The operand, from the nodes' flat results in any kind of array."""
        if not self.pieces:
            return self.constants.reshape(self.shape) if self.shape else float(self.constants[0])
        rows = [results[node][picks] for node, picks in self.pieces]
        if len(self.constants):
            rows.insert(0, self.constants)
        joined = rows[0] if len(rows) == 1 else np.concatenate(rows)
        return joined[self.order].reshape(self.shape)


class Node(NamedTuple):
    """One NumPy operation."""

    function: Callable[..., Any]  # What does it on plain arrays and on Duals.
    operands: Sequence[Gather]
    shape: Shape
    rule: Rule | None = None  # What does it for one element, if it is elementwise.
    is_condition: bool = False  # Whether the result is True or False, held as 1 or 0.
    place: str = ""  # A comparison's line in the user's code.
    along_axes: Callable[..., Any] | None = None  # NumPy's own function, if it is a sum or its kin.

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def largest_array(self) -> int:
        """The size of its result or of an operand, whichever is largest."""
        return max([self.size, *(operand.size for operand in self.operands)])

    @property
    def sources(self) -> list[int]:
        """The nodes that it reads."""
        return [node for operand in self.operands for node in operand.sources]


Graph = dict[int, Node]


def needed_nodes(nodes: Sequence[Node]) -> Graph:
    """The argument, and the nodes that the last one needs."""
    needed = {ARGUMENT, len(nodes) - 1}
    for i in reversed(range(len(nodes))):
        if i in needed:
            needed.update(nodes[i].sources)
    return {i: nodes[i] for i in sorted(needed)}


def result_shape(graph: Graph) -> Shape:
    """The shape of the function's result."""
    return next(reversed(graph.values())).shape


@dataclass
class _PartlyPlain:
    """A flat Dual that gives plain numbers where those were given: √0 has no slope, but is 0."""

    x: Dual
    values: Array
    plain: Array

    def __getitem__(self, picks: Array | slice) -> Array | Dual:
        return self.values[picks] if self.plain[picks].all() else self.x[picks]


def replay(graph: Graph, x: Any, plain: Array | None = None) -> Any:
    """The function of a flat argument, by the very NumPy calls that it made.

    `plain` marks those elements of a Dual that were plain numbers.
    """
    epsilon = epsilon_of(x) if isinstance(x, Dual) else None
    call = epsilon if isinstance(epsilon, Call) else Call()
    results = {ARGUMENT: x if plain is None else _PartlyPlain(x, unwrap(x)[0, :, 0], plain)}
    for i, node in graph.items():
        if i != ARGUMENT:
            call.place = node.place
            y = node.function(*(operand.take_from(results) for operand in node.operands))
            results[i] = np.reshape(y, -1)
    return y
