"""A graph's nodes written out element by element, as dual arithmetic on symbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import Dual
from ..dual.series import Part, Parts, constant, minus, plus, product, quotient
from .choices import replay_flag
from .graph import ARGUMENT, Graph, Node, result_shape
from .symbols import Symbol
from .tracer import graph_of


class Jet:
    """One element's value and derivatives. NumPy's sums and products run on arrays of these."""

    __slots__ = ("parts",)

    def __init__(self, parts: Parts) -> None:
        # A constant is NumPy's number, since Python's raise errors where arrays give NaN.
        self.parts: list[Part] = [p if type(p) is Symbol else np.float64(p) for p in parts]

    def __add__(self, other: Jet | float) -> Jet:
        return Jet(plus(self.parts, _parts_of(other, len(self.parts))))

    def __sub__(self, other: Jet | float) -> Jet:
        return Jet(minus(self.parts, _parts_of(other, len(self.parts))))

    def __rsub__(self, other: float) -> Jet:
        return Jet(minus(_parts_of(other, len(self.parts)), self.parts))

    def __mul__(self, other: Jet | float) -> Jet:
        if isinstance(other, Jet):
            return Jet(product(self.parts, other.parts))
        return Jet([part * other for part in self.parts])

    def __truediv__(self, other: Jet | float) -> Jet:
        return Jet(quotient(self.parts, _parts_of(other, len(self.parts))))

    __radd__ = __add__
    __rmul__ = __mul__


def _parts_of(element: Jet | float, count: int) -> Parts:
    if isinstance(element, Jet):
        return element.parts
    return constant(np.float64(element), count - 1)


def jets_of(rows: Sequence[Parts], count: int) -> Array:
    """The flat array whose elements have these rows as their first parts, and then zeros."""
    zeros = [0.0] * (count - len(rows))
    return np.array([Jet([*parts, *zeros]) for parts in zip(*rows, strict=True)], object)


def part_rows(jets: Array, count: int) -> list[Parts]:
    """A row of the array's elements for each part."""
    elements = [_parts_of(element, count) for element in jets.flat]
    return [[parts[k] for parts in elements] for k in range(count)]


class Unroller:
    """Runs nodes on Jets of `count` parts, and gathers the flags that a strict trace watches."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.replay_flags: list[Part] = []

    def element(self, node: Node, *operands: Jet | float) -> Jet:
        """One element of an elementwise node."""
        assert node.rule
        parts = [_parts_of(operand, self.count) for operand in operands]
        y = node.rule(*parts)
        self.replay_flags.append(replay_flag(node, y, *parts))
        return Jet(y)

    def run(self, nodes: Graph, results: dict[int, Array]) -> None:
        """Add the nodes' flat results to those that are there."""
        for i, node in nodes.items():
            if i in results:
                continue
            operands = [np.asarray(gather.take_from(results), object) for gather in node.operands]
            if node.rule:
                y = [self.element(node, *elements) for elements in np.broadcast(*operands)]
            else:
                y = node.function(*operands)
            results[i] = np.array(y, object).reshape(-1)


def unroll(function: Callable[[Dual], Any], x: Sequence[Parts]) -> list[Array]:
    """The parts of a function of a flat Dual, as arrays of symbols. x has a row for each part."""
    count = len(x)
    graph = graph_of(function, len(x[0]))
    results = {ARGUMENT: jets_of(x, count)}
    Unroller(count).run(graph, results)
    rows = part_rows(results[max(graph)], count)
    return [np.array(row, object).reshape(result_shape(graph)) for row in rows]
