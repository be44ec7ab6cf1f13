"""Recording a function's arithmetic as a straight-line program."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .elementary import CALLS
from .symbols import Operand, Symbol, Tape, operand_of

Operation = tuple[Any, ...]  # ("input", array, column), or a name and its operands
Rows = Sequence[Sequence[Any]]

_SPOILT = ("add", "sub", "mul", "neg", "sin", "cos", "sqrt")  # By any operand that is not finite.


class Program(NamedTuple):
    """What to do for each row of the input arrays to fill that row of the output arrays."""

    inputs: Sequence[int]  # The length of a row, for each array.
    operations: dict[int, Operation]
    outputs: Sequence[Sequence[Operand]]
    fused: bool  # Whether a product and a sum may be rounded as one.


def trace(function: Callable[[Any], Rows], inputs: Sequence[int], strict: bool = False) -> Program:
    """The program of a function from rows of these lengths to rows of results.

    A strict program rounds each operation as NumPy does. Its function's last row lists values to
    watch, and becomes one number, which is finite only if they, the results and all that was
    multiplied by zero are.
    """
    tape = Tape()
    rows = [[tape.symbol(("input", (i, j))) for j in range(n)] for i, n in enumerate(inputs)]
    results = list(function(rows))
    if strict:
        results[-1] = [_witness(tape, [item for row in results for item in row])]
    outputs = [[operand_of(item) for item in row] for row in results]

    operations = _operations(tape)
    needed = _sources((item for row in outputs for item in row), operations)
    # Calls that are made first overlap, and find no registers to save.
    early = _sources((i for i in needed if operations[i][0] in CALLS), operations)
    order = sorted(needed, key=lambda position: (position not in early, position))
    return Program(inputs, {i: operations[i] for i in order}, outputs, not strict)


def _operations(tape: Tape) -> list[Operation]:
    return [(name, *operands) for name, operands, *_ in tape.symbols]


def _sources(results: Iterable[Operand], operations: Sequence[Operation]) -> set[int]:
    """The positions of the results, and of every operation that they need."""
    found = {item for item in results if isinstance(item, int)}
    for position, (name, *operands) in reversed(list(enumerate(operations))):
        if position in found and name != "input":
            found.update(item for item in operands if isinstance(item, int))
    return found


def _witness(tape: Tape, values: Sequence[Any]) -> Any:
    """The sum of the values and of all that was dropped, but for terms that spoil another."""
    terms = tape.dropped | {item.position for item in values if isinstance(item, Symbol)}
    implied: set[int] = set()
    for position, (name, *operands) in reversed(list(enumerate(_operations(tape)))):
        if name in _SPOILT and (position in terms or position in implied):
            implied.update(item for item in operands if isinstance(item, int))
    symbols = list(tape.symbols.values())
    constant = sum(0.0 * float(item) for item in values if not isinstance(item, Symbol))
    return sum((symbols[position] for position in sorted(terms - implied)), constant)
