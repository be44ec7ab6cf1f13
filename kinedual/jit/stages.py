"""Cutting a graph into stages, each of which is one kernel or one call of NumPy.

Work on short arrays is written out in full, and its kernel has a row for each point. Elementwise
work on long arrays is written once, and its kernel has a row for each element of each point. So no
trace grows with an array. Long sums and matrix algebra run in NumPy, between the kernels.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import Parts
from .graph import ARGUMENT, SHORT, Gather, Graph, Node, Shape
from .symbols import MAX_OPERATIONS
from .trace import Trace, trace
from .unrolling import Jet, Unroller, jets_of, part_rows

PartRows = Sequence[Parts]  # A row of an array's elements for each part.
Work = Callable[[Sequence[PartRows]], tuple[Sequence[PartRows], Parts]]  # Like `on_symbols`.
# From an array of Jets for each input to one for each node.
_Body = Callable[[Unroller, list[Array]], dict[int, Array]]

_MATRIX_ALGEBRA = (np.linalg.solve, np.linalg.inv, np.linalg.det)
# The kinds of stage. That of a loop is the loop's length, which is above both.
_UNROLLED = 0
_IN_NUMPY = -1


class PartCounts(NamedTuple):
    """How many parts the Duals have."""

    total: int
    given: int  # The argument's parts after these are zero, and cost no arithmetic.

    def of_operand(self, operand: Gather) -> int:
        """How many of an operand's parts need not be zero."""
        counts = [self.given if node == ARGUMENT else self.total for node in operand.sources]
        return max(counts, default=1)


class StageInput(NamedTuple):
    """What a kernel reads, and the shape that this broadcasts to."""

    operand: Gather
    shape: Shape


class KernelStage(NamedTuple):
    """Nodes that one kernel runs."""

    nodes: Graph
    rows: int  # For each point.
    outputs: dict[int, int]  # The nodes that later stages need, with their sizes.
    inputs: Sequence[StageInput]
    body: _Body

    def on_symbols(
        self, inputs: Sequence[PartRows], count: int, unroller_type: type[Unroller] = Unroller
    ) -> tuple[Sequence[PartRows], Parts]:
        """Each output's `count` parts, and the replay flags. Parts that an input lacks are zero."""
        unroller = unroller_type(count)
        results = self.body(unroller, [jets_of(rows, count) for rows in inputs])
        return [part_rows(results[i], count) for i in self.outputs], unroller.replay_flags

    def trace(self, counts: PartCounts, work: Work, most: int = MAX_OPERATIONS) -> Trace:
        """The trace of some work on this stage's inputs.

        Its kernel has an array for each part of each input and output, and last one for a check.
        """
        input_parts = [counts.of_operand(operand) for operand, _ in self.inputs]
        lengths = [prod(shape) // self.rows for _, shape in self.inputs]

        def on_flat_rows(symbols: Sequence[Parts]) -> list[Parts]:
            unread = iter(symbols)
            outputs, watched = work([[next(unread) for _ in range(n)] for n in input_parts])
            return [*(row for rows in outputs for row in rows), watched]

        with np.errstate(all="ignore"):
            row_lengths = np.repeat(lengths, input_parts).tolist()
            return trace(on_flat_rows, row_lengths, strict=True, most=most)


class NumpyStage(NamedTuple):
    """One node that NumPy runs."""

    nodes: Graph


Stage = KernelStage | NumpyStage


class _Slot(NamedTuple):
    """When a node runs. Nodes of one slot share a stage."""

    turn: int
    kind: int


def stages_of(graph: Graph) -> list[Stage]:
    """The stages, in the order in which they run."""
    slots = _slots(graph)
    groups = defaultdict[_Slot, Graph](dict)
    needed_later = {max(graph)}
    for i, node in graph.items():
        if i != ARGUMENT:
            groups[slots[i]][i] = node
            needed_later.update(source for source in node.sources if slots[source] != slots[i])

    stages: list[Stage] = []
    for (_, kind), nodes in sorted(groups.items()):
        outputs = {i: node.size for i, node in nodes.items() if i in needed_later}
        if kind == _IN_NUMPY:
            stages += [NumpyStage({i: node}) for i, node in nodes.items()]
        elif kind == _UNROLLED:
            stages.append(KernelStage(nodes, 1, outputs, *_unrolled(graph, nodes)))
        else:
            stages.append(KernelStage(nodes, kind, outputs, *_loop(nodes)))
    return stages


def _slots(graph: Graph) -> dict[int, _Slot]:
    """Each node's slot: the earliest in which its operands are ready."""
    slots = {ARGUMENT: _Slot(0, _IN_NUMPY)}
    for i, node in graph.items():
        if i == ARGUMENT:
            continue
        kind = _kind(node)
        turn = 1
        for operand in node.operands:
            # Within a loop, an element can read only the same element of an earlier result.
            is_whole_result = operand.size == kind and operand.slice_start == 0
            may_share_stage = kind in (_UNROLLED, _IN_NUMPY) or is_whole_result
            for source in operand.sources:
                if may_share_stage and slots[source].kind == kind:
                    turn = max(turn, slots[source].turn)
                else:
                    turn = max(turn, slots[source].turn + 1)
        slots[i] = _Slot(turn, kind)
    return slots


def _kind(node: Node) -> int:
    if node.largest_array > SHORT:
        return node.size if node.rule and node.size else _IN_NUMPY
    return _IN_NUMPY if node.function in _MATRIX_ALGEBRA else _UNROLLED


def _unrolled(graph: Graph, nodes: Graph) -> tuple[list[StageInput], _Body]:
    """The inputs and body of a stage that writes out every element of its nodes."""
    elements_read = _elements_read(graph, nodes)
    inputs = []
    for i, picks in elements_read.items():
        piece = (i, slice(0, len(picks)) if len(picks) == graph[i].size else picks)
        operand = Gather(picks.shape, np.empty(0), [piece], slice(None))
        inputs.append(StageInput(operand, picks.shape))

    def body(unroller: Unroller, input_jets: list[Array]) -> dict[int, Array]:
        results = {i: np.empty(graph[i].size, object) for i in elements_read}
        for (i, picks), jets in zip(elements_read.items(), input_jets, strict=True):
            results[i][picks] = jets
        unroller.run(nodes, results)
        return results

    return inputs, body


def _elements_read(graph: Graph, nodes: Graph) -> dict[int, Array]:
    """What the nodes take from earlier stages: all of a short result, and a long one's elements."""
    is_read: dict[int, Array] = {}
    for node in nodes.values():
        for operand in node.operands:
            for source, picks in operand.pieces:
                if source not in nodes:
                    size = graph[source].size
                    is_read.setdefault(source, np.full(size, size <= SHORT))[picks] = True
    if not is_read:
        return {ARGUMENT: np.arange(1)}  # A kernel counts its rows by an input.
    return {source: np.flatnonzero(flags) for source, flags in is_read.items()}


def _loop(nodes: Graph) -> tuple[list[StageInput], _Body]:
    """Those of a stage that writes out one element of its nodes, and runs on every element."""

    def input_key(operand: Gather, shape: Shape) -> Hashable:
        """The same for equal slices, so that they are read once."""
        if operand.slice_start is None:
            return id(operand)
        return operand.sources[0], operand.slice_start, operand.shape, shape

    def is_input(operand: Gather) -> bool:
        """Whether it comes from an earlier stage, or is a whole array of constants."""
        return operand.sources[0] not in nodes if operand.sources else operand.size != 1

    inputs = {
        input_key(operand, node.shape): StageInput(operand, node.shape)
        for node in nodes.values()
        for operand in node.operands
        if is_input(operand)
    }

    def body(unroller: Unroller, input_jets: list[Array]) -> dict[int, Array]:
        jets_by_key = dict(zip(inputs, input_jets, strict=True))
        results: dict[int, Array] = {}

        def element(operand: Gather, shape: Shape) -> Jet | float:
            if is_input(operand):
                return jets_by_key[input_key(operand, shape)][0]
            return results[operand.sources[0]][0] if operand.sources else operand.constants[0]

        for i, node in nodes.items():
            operands = [element(operand, node.shape) for operand in node.operands]
            results[i] = np.array([unroller.element(node, *operands)])
        return results

    return list(inputs.values()), body
