"""Recording a function's arithmetic as a straight-line program."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..errors import KinedualError

MAX_OPERATIONS = 100_000  # Compiling this many takes some seconds.

# An operand is a constant (a float) or the position (an int) of an earlier operation.
Operand = int | float
Operation = tuple[Any, ...]  # ("input", array, column), or a name and its operands


class CannotCompile(KinedualError):
    """The program is too long, or this machine cannot run compiled code."""


class Program(NamedTuple):
    """What to do for each row of the input arrays to fill that row of the output arrays."""

    inputs: Sequence[int]  # The length of a row, for each array.
    operations: dict[int, Operation]
    outputs: Sequence[Sequence[Operand]]


class Symbol:
    """A value that is not known yet. Zeros and ones fold away, and no operation is done twice."""

    __slots__ = ("position", "tape")

    def __init__(self, tape: dict[Any, Symbol], key: Any) -> None:
        if len(tape) >= MAX_OPERATIONS:
            raise CannotCompile(f"it would take over {MAX_OPERATIONS:,} operations")
        self.tape, self.position = tape, len(tape)
        tape[key] = self

    def _record(self, name: str, *others: Symbol | float) -> Symbol:
        # The type is part of the key, since position 2 and the constant 2.0 compare equal.
        operands = [_operand(item) for item in (self, *others)]
        key = (name, tuple(operands), type(operands[-1]))
        return self.tape.get(key) or Symbol(self.tape, key)

    def __add__(self, other: Symbol | float) -> Symbol:
        return self if other == 0 else self._record("add", other)

    def __mul__(self, other: Symbol | float) -> Symbol | float:
        if other == 0:
            return 0.0
        return self if other == 1 else -self if other == -1 else self._record("mul", other)

    def __sub__(self, other: Symbol | float) -> Symbol:
        return self if other == 0 else self._record("sub", other)

    def __rsub__(self, other: float) -> Symbol:
        return -self + other

    def __neg__(self) -> Symbol:
        return self._record("neg")

    def sin(self) -> Symbol:
        return self._record("sin")

    def cos(self) -> Symbol:
        return self._record("cos")

    __radd__ = __add__
    __rmul__ = __mul__


def trace(function: Callable[[Any], Sequence[Sequence[Any]]], inputs: Sequence[int]) -> Program:
    """The program of a function from rows of these lengths to rows of results."""
    tape: dict[Any, Symbol] = {}
    rows = [[Symbol(tape, ("input", (i, j))) for j in range(n)] for i, n in enumerate(inputs)]
    outputs = [[_operand(item) for item in row] for row in function(rows)]

    operations = [(name, *operands) for name, operands, *_ in tape]
    needed = _sources((item for row in outputs for item in row), operations)
    # Sines and cosines are calls. Made first, they overlap and find no registers to save.
    early = _sources((i for i in needed if operations[i][0] in ("sin", "cos")), operations)
    order = sorted(needed, key=lambda position: (position not in early, position))
    return Program(inputs, {position: operations[position] for position in order}, outputs)


def _sources(results: Iterable[Operand], operations: Sequence[Operation]) -> set[int]:
    """The positions of the results, and of every operation that they need."""
    found = {item for item in results if isinstance(item, int)}
    for position, (name, *operands) in reversed(list(enumerate(operations))):
        if position in found and name != "input":
            found.update(item for item in operands if isinstance(item, int))
    return found


def _operand(item: Symbol | float) -> Operand:
    return item.position if isinstance(item, Symbol) else float(item)
