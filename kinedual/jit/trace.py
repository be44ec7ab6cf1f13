"""Running a function on symbols, to list its arithmetic as straight-line code."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import Parts
from .elementary import CALLS
from .symbols import MAX_OPERATIONS, Operand, Symbol, Tape, operand_of

Operation = tuple[Any, ...]  # ("input", array, column), or a name and its operands
# From a row of symbols for each input to the outputs, each a row or an array of any shape.
Traceable = Callable[[Sequence[Parts]], Sequence[Parts | Array]]

# The result of each of these is not finite if any operand is not.
_KEEPING_NAN = ("add", "sub", "mul", "neg", "sin", "cos", "sqrt")
_CHECK_CHAINS = 4  # Sums that run side by side, since each addition waits for the one before.


class Trace(NamedTuple):
    """What to do for each row of the input arrays to fill that row of the output arrays."""

    inputs: Sequence[int]  # The length of a row, for each array.
    operations: dict[int, Operation]
    outputs: Sequence[Sequence[Operand]]
    shapes: Sequence[tuple[int, ...]]  # Of each output, before it was flattened to a row.
    fused: bool  # Whether a product and a sum may be rounded as one.
    # If over 1, the trace is a step of an iteration: its one output takes the place of its first
    # input, up to so many times, while the first number in it is above zero. The step must leave
    # any other row as it is, since rows are worked on in blocks.
    repeats: int = 1


def trace(
    function: Traceable, inputs: Sequence[int], strict: bool = False, most: int = MAX_OPERATIONS
) -> Trace:
    """The trace of a function of rows with these lengths, if it takes at most so many operations.

    A strict trace rounds each operation as NumPy does. Its function's last output lists values to
    watch, and becomes one number, which is finite only if they, the results and the tape's hidden
    values are.
    """
    tape = Tape(most)
    rows = [[tape.symbol(("input", (i, j))) for j in range(n)] for i, n in enumerate(inputs)]
    results = [np.array(result, object) for result in function(rows)]
    if strict:
        watched = [item for result in results for item in result.flat]
        results[-1] = np.array([_finite_check(tape, watched)], object)
    outputs = [[operand_of(item) for item in result.flat] for result in results]

    operations = _operations(tape)
    needed = _sources((item for row in outputs for item in row), operations)
    return Trace(
        inputs=list(inputs),
        operations=_calls_first({i: operations[i] for i in sorted(needed)}),
        outputs=outputs,
        shapes=[result.shape for result in results],
        fused=not strict,
    )


def interleaved(trace: Trace) -> Trace:
    """The same arithmetic, with its independent chains side by side, for a processor to overlap."""
    steps_to_go = dict.fromkeys(trace.operations, 0)
    for position, (name, *operands) in reversed(trace.operations.items()):
        for item in operands:
            if name != "input" and isinstance(item, int):
                steps_to_go[item] = max(steps_to_go[item], steps_to_go[position] + 1)
    order = sorted(trace.operations, key=lambda position: -steps_to_go[position])
    return trace._replace(operations=_calls_first({i: trace.operations[i] for i in order}))


def _calls_first(operations: dict[int, Operation]) -> dict[int, Operation]:
    """Calls that are made first overlap, and find no registers to save."""
    early = _sources((i for i, (name, *_) in operations.items() if name in CALLS), operations)
    return {i: operations[i] for i in sorted(operations, key=lambda i: i not in early)}


def _operations(tape: Tape) -> dict[int, Operation]:
    return {i: (name, *operands) for i, (name, operands, *_) in enumerate(tape.symbols)}


def _sources(results: Iterable[Operand], operations: dict[int, Operation]) -> set[int]:
    """The positions of the results, and of every operation that they need."""
    found = {item for item in results if isinstance(item, int)}
    for position, (name, *operands) in reversed(operations.items()):
        if position in found and name != "input":
            found.update(item for item in operands if isinstance(item, int))
    return found


def _finite_check(tape: Tape, values: Sequence[Any]) -> Any:
    """A sum that is finite only if the values are, and the tape's hidden ones.

    A term is left out if its NaN or infinity would show in another term anyway.
    """
    terms = tape.hidden | {item.position for item in values if isinstance(item, Symbol)}
    implied: set[int] = set()
    for position, (name, *operands) in reversed(_operations(tape).items()):
        if name in _KEEPING_NAN and (position in terms or position in implied):
            implied.update(item for item in operands if isinstance(item, int))
    symbols = list(tape.symbols.values())
    constant = sum(0.0 * float(item) for item in values if not isinstance(item, Symbol))
    watched = [symbols[position] for position in sorted(terms - implied)]
    return sum((sum(watched[i::_CHECK_CHAINS]) for i in range(_CHECK_CHAINS)), constant)
