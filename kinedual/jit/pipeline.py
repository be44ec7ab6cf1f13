"""Running a graph's stages one after another, on a batch of dual points."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import as_dual_like, unwrap, wrap
from ..dual.lanes import MixedCall
from .cache import kernel_of
from .graph import ARGUMENT, Gather, Graph
from .kernel import Kernel
from .stages import KernelStage, NumpyStage, PartCounts, stages_of

# For each node, its parts, each (points, size). They are one array, but for the argument's.
Results = dict[int, Any]

_ELEMENTS_AT_ONCE = 2**15  # Keeps what passes between kernels in the cache.


class Pipeline:
    """A graph in machine code, for Duals of one order. It holds its kernels while it lives."""

    def __init__(self, graph: Graph, counts: PartCounts) -> None:
        # Each adds to the results, and tells at which points they are valid.
        self._stages: list[Callable[[Results], Array]] = []
        # The kernel from the argument's parts to the result's and a check, if it does all the work.
        self.only_kernel: Kernel | None = None
        stages = stages_of(graph, counts)
        for stage in stages:
            if isinstance(stage, KernelStage):
                kernel = kernel_of(stage.trace)
                self._stages.append(partial(_run_kernel, stage, kernel, counts))
                reads_all = [shape for _, shape in stage.inputs] == [(graph[ARGUMENT].size,)]
                if len(stages) == 1 and stage.rows == 1 and reads_all:
                    self.only_kernel = kernel
            else:
                self._stages.append(partial(_run_numpy, stage, counts.total))
        self._last_node = max(graph)
        largest = max(node.largest_array for node in graph.values())
        self._points_at_once = max(1, _ELEMENTS_AT_ONCE // largest)

    def __call__(self, parts: Sequence[Array]) -> tuple[Array, Array]:
        """The result's parts (count, points, size), and the points at which they are valid."""
        points, step = len(parts[0]), self._points_at_once
        if points > step and len(self._stages) > 1:
            runs = [self([part[i : i + step] for part in parts]) for i in range(0, points, step)]
            ys, valids = zip(*runs, strict=True)
            return np.concatenate(ys, axis=1), np.concatenate(valids)
        results: Results = {ARGUMENT: parts}
        valid = np.logical_and.reduce([run(results) for run in self._stages])
        return np.asarray(results[self._last_node]), valid


def _run_kernel(stage: KernelStage, kernel: Kernel, counts: PartCounts, results: Results) -> Any:
    points = len(results[ARGUMENT][0])
    inputs = []
    for operand, shape in stage.inputs:
        for k in range(counts.of_operand(operand)):
            part = _operand_part(operand, results, k)
            if operand.shape != shape:
                new_axes = (1,) * (len(shape) - len(operand.shape))
                part = part.reshape(points, *new_axes, *operand.shape)
                part = np.broadcast_to(part, (points, *shape))
            inputs.append(part.reshape(points * stage.rows, -1))

    out = kernel(inputs)
    for i, size in stage.outputs.items():
        end = counts.total * points * size
        results[i] = out[:end].reshape(counts.total, points, size)
        out = out[end:]
    return np.isfinite(out).reshape(points, -1).all(axis=1)


def _run_numpy(stage: NumpyStage, count: int, results: Results) -> Any:
    points = len(results[ARGUMENT][0])
    epsilon = MixedCall()

    def as_dual(operand: Gather) -> Any:
        """The operand with a lane for each point. Constants stay plain."""
        if not operand.pieces:
            return operand.take_from(results)
        source, picks = operand.pieces[0]
        if operand.slice_start is not None and source != ARGUMENT:
            data = results[source][..., picks]
        else:
            data = np.array([_operand_part(operand, results, k) for k in range(count)])
        return wrap(np.moveaxis(data.reshape(count, points, *operand.shape), 1, -1), epsilon)

    with np.errstate(all="ignore"):
        result = stage.node.function(*map(as_dual, stage.node.operands))
    y = unwrap(as_dual_like(result, like=wrap(np.empty((count, points)), epsilon)))
    y = np.moveaxis(y, -1, 1).reshape(count, points, stage.node.size)
    results[stage.number] = y
    return np.isfinite(y).all(axis=(0, 2)) & (not epsilon.kinks)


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
