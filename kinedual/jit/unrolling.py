"""A graph's nodes written out element by element, as dual arithmetic on symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.series import Part, Parts, minus, plus, product, quotient
from .choices import doubt
from .graph import Graph, Node
from .symbols import Symbol


class Jet:
    """One element's parts. NumPy's sums and products run on object arrays of these."""

    __slots__ = ("parts",)

    def __init__(self, parts: Parts) -> None:
        # A constant is NumPy's number, since Python's raise errors where arrays give NaN.
        self.parts: list[Any] = [p if type(p) is Symbol else np.float64(p) for p in parts]

    def __add__(self, other: Any) -> Jet:
        return Jet(plus(self.parts, parts_of(other, len(self.parts))))

    def __sub__(self, other: Any) -> Jet:
        return Jet(minus(self.parts, parts_of(other, len(self.parts))))

    def __rsub__(self, other: float) -> Jet:
        return Jet(minus(parts_of(other, len(self.parts)), self.parts))

    def __mul__(self, other: Any) -> Jet:
        if isinstance(other, Jet):
            return Jet(product(self.parts, other.parts))
        return Jet([part * other for part in self.parts])

    def __truediv__(self, other: Any) -> Jet:
        return Jet(quotient(self.parts, parts_of(other, len(self.parts))))

    __radd__ = __add__
    __rmul__ = __mul__


def parts_of(element: Any, count: int) -> Parts:
    """The parts of a Jet, or of a constant."""
    return (
        element.parts if isinstance(element, Jet) else [np.float64(element), *[0.0] * (count - 1)]
    )


def jets(rows: Sequence[Parts], count: int) -> Array:
    """The flat array whose elements have these rows as their first parts, and then zeros."""
    zeros = [0.0] * (count - len(rows))
    return np.array([Jet([*parts, *zeros]) for parts in zip(*rows, strict=True)], object)


def rows(array: Array, count: int) -> list[Parts]:
    """A row of the array's elements for each part."""
    elements = [parts_of(element, count) for element in array.flat]
    return [[parts[k] for parts in elements] for k in range(count)]


class Unrolling:
    """Nodes for Duals with this many parts. It gathers what a strict program has to watch."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.doubts: list[Part] = []

    def element(self, node: Node, *operands: Any) -> Jet:
        """One element of an elementwise node."""
        assert node.rule
        parts = [parts_of(operand, self.count) for operand in operands]
        y = node.rule(*parts)
        self.doubts.append(doubt(node, y, *parts))
        return Jet(y)

    def run(self, nodes: Graph, results: dict[int, Array]) -> Array:
        """Add the nodes' flat results to those that are there, and give the last."""
        for i, node in nodes.items():
            if i not in results:
                operands = [np.asarray(operand.of(results), object) for operand in node.operands]
                if node.rule:
                    y = [self.element(node, *each) for each in np.broadcast(*operands)]
                else:
                    y = node.function(*operands)
                results[i] = np.array(y, object).reshape(-1)
        return results[i]
