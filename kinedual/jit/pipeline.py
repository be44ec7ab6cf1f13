"""Running a graph's stages one after another, on a batch of dual points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import as_dual_like, unwrap, wrap
from ..dual.lanes import MixedCall
from .cache import kernel_of
from .graph import ARGUMENT, Gather, Graph, Node
from .kernel import Kernel
from .stages import KernelStage, PartCounts, Stage
from .symbols import check_length

# For each node, its parts, each (points, size): one array of them all, or a list of the first few.
Results = dict[int, Any]
# It adds to the results, and clears the flag of each point at which they are not valid.
Step = Callable[[Results, Array], None]

_ELEMENTS_AT_ONCE = 2**15  # Keeps what passes between kernels in the cache.
_KERNEL_OVERHEAD = 200  # Starting a kernel takes LLVM as long as this many operations do.


class Pipeline:
    """A graph in machine code. It holds its kernels while it lives."""

    def __init__(self, graph: Graph, steps: Sequence[Step]) -> None:
        self._steps = steps
        self._last_node = max(graph)
        largest = max(node.largest_array for node in graph.values())
        self._points_at_once = max(1, _ELEMENTS_AT_ONCE // largest)

        # The kernel from the argument's parts to the result's and a check, if it does all the work.
        self.only_kernel: Kernel | None = None
        if len(steps) == 1 and isinstance(step := steps[0], KernelStep):
            reads_all = [shape for _, shape in step.stage.inputs] == [(graph[ARGUMENT].size,)]
            if step.stage.rows == 1 and reads_all:
                self.only_kernel = step.kernel

    def __call__(self, parts: Sequence[Array] | Array) -> tuple[Array, Array]:
        """The result's parts (count, points, size), and the points at which they are valid."""
        points, step = len(parts[0]), self._points_at_once
        if points > step and len(self._steps) > 1:
            runs = [self(_some_points(parts, slice(i, i + step))) for i in range(0, points, step)]
            ys, valids = zip(*runs, strict=True)
            return np.concatenate(ys, axis=1), np.concatenate(valids)
        results: Results = {ARGUMENT: parts}
        valid = np.ones(points, bool)
        for run in self._steps:
            run(results, valid)
        return np.asarray(results[self._last_node]), valid


def steps_of(stages: Sequence[Stage], counts: PartCounts) -> list[Step]:
    """The steps that run these stages on Duals. Too much code is refused before LLVM starts."""
    traces = {}
    operations = 0
    for i, stage in enumerate(stages):
        if isinstance(stage, KernelStage):
            traces[i] = stage.trace(counts, partial(stage.on_symbols, count=counts.total))
            operations += len(traces[i].operations) + _KERNEL_OVERHEAD
            check_length(operations)

    steps: list[Step] = []
    for i, stage in enumerate(stages):
        if isinstance(stage, KernelStage):
            steps.append(KernelStep(stage, kernel_of(traces[i]), counts, counts.total))
        else:
            ((number, node),) = stage.nodes.items()
            run = _run_total if node.along_axes is np.sum and node.size == 1 else _run_numpy
            steps.append(partial(run, number, node, counts.total))
    return steps


@dataclass(frozen=True)
class KernelStep:
    """The step that runs a stage's kernel."""

    stage: KernelStage
    kernel: Kernel
    parts_in: PartCounts
    parts_out: int

    def __call__(self, results: Results, valid: Array) -> None:
        points = len(valid)
        rows = points * self.stage.rows
        stacks: list[Array] = []
        for operand, shape in self.stage.inputs:
            for stack in _operand_stacks(operand, results, self.parts_in):
                if operand.shape != shape:
                    new_axes = (1,) * (len(shape) - len(operand.shape))
                    stack = stack.reshape(len(stack), points, *new_axes, *operand.shape)
                    stack = np.broadcast_to(stack, (len(stack), points, *shape))
                stacks.append(stack.reshape(len(stack), rows, -1))

        out = self.kernel.on_stacks(stacks)
        for i, size in self.stage.outputs.items():
            end = self.parts_out * points * size
            results[i] = out[:end].reshape(self.parts_out, points, size)
            out = out[end:]
        _require_finite(out.reshape(1, points, -1), valid)


def _run_total(number: int, node: Node, count: int, results: Results, valid: Array) -> None:
    """The sum of a whole array, which is too common to take the long way through a Dual."""
    # NumPy adds in pairs only along an axis that is innermost in memory.
    parts = np.ascontiguousarray(_operand_parts(node.operands[0], results, count))
    with np.errstate(all="ignore"):
        results[number] = np.add.reduce(parts, axis=-1, keepdims=True)
    _require_finite(results[number], valid)


def _run_numpy(number: int, node: Node, count: int, results: Results, valid: Array) -> None:
    points = len(valid)
    epsilon = MixedCall()

    def as_dual(operand: Gather) -> Any:
        """The operand with a lane for each point. Constants stay plain."""
        if not operand.pieces:
            return operand.take_from(results)
        data = _operand_parts(operand, results, count)
        return wrap(data.mT.reshape(count, *operand.shape, points), epsilon)

    with np.errstate(all="ignore"):
        result = node.function(*map(as_dual, node.operands))
    y = unwrap(as_dual_like(result, like=wrap(np.empty((count, points)), epsilon)))
    results[number] = y.reshape(count, node.size, points).mT
    _require_finite(results[number], valid)
    if epsilon.kinks:
        valid[:] = False


def _require_finite(parts: Array, valid: Array) -> None:
    finite = np.isfinite(parts)
    if np.count_nonzero(finite) < finite.size:  # Seldom, and this is the quickest way to tell.
        valid &= finite.all(axis=(0, 2))


def _some_points(parts: Sequence[Array] | Array, points: slice) -> Sequence[Array] | Array:
    return parts[:, points] if isinstance(parts, np.ndarray) else [part[points] for part in parts]


def _sliced(operand: Gather, results: Results) -> Array | None:
    """An operand's parts (count, points, size) with no copy, if it is a slice of one array."""
    if operand.slice_start is None:
        return None
    source, picks = operand.pieces[0]
    parts = results[source]
    return parts[..., picks] if isinstance(parts, np.ndarray) else None


def _operand_stacks(operand: Gather, results: Results, counts: PartCounts) -> list[Array]:
    """The parts that need not be zero, in one stack if that takes no copy, or else one in each."""
    parts = _sliced(operand, results)
    if parts is not None:
        return [parts]
    return [_operand_part(operand, results, k)[None] for k in range(counts.of_operand(operand))]


def _operand_parts(operand: Gather, results: Results, count: int) -> Array:
    """All of an operand's parts, (count, points, size)."""
    parts = _sliced(operand, results)
    if parts is not None:
        return parts
    return np.array([_operand_part(operand, results, k) for k in range(count)])


def _operand_part(operand: Gather, results: Results, k: int) -> Array:
    """Part k of an operand, (points, size)."""
    columns = []
    if len(operand.constants) or not operand.pieces:
        constants = operand.constants if k == 0 else np.zeros_like(operand.constants)
        columns.append(np.broadcast_to(constants, (len(results[ARGUMENT][0]), len(constants))))
    for source, picks in operand.pieces:
        parts = results[source]
        columns.append(parts[k][:, picks] if k < len(parts) else np.zeros_like(parts[0][:, picks]))
    joined = columns[0] if len(columns) == 1 else np.hstack(columns)
    return joined[:, operand.order]
