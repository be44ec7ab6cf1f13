"""A graph as a few kernels, for Duals of one order.

Work on short arrays is written out in full, and its kernel has a row for each point. Elementwise
work on long arrays is written once, and its kernel has a row for each element of each point. So no
program grows with an array. Long sums and matrix algebra run in NumPy, between the kernels.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import lifted, unwrap, wrap
from ..dual.lanes import EveryWay
from .graph import Gather, Graph, Node, Shape
from .kernel import Kernel
from .recording import SHORT
from .symbols import MAX_OPERATIONS, CannotCompile
from .trace import Program, Rows, trace
from .unrolling import Unrolling, jets, rows

Results = dict[int, Any]  # For each node, its first parts, each (points, size).
Step = Callable[[Results], Any]  # Adds to the results, and tells which points went well.

_ELEMENTS_AT_ONCE = 2**15  # Keeps what passes between kernels in the cache.
_OVERHEAD = 200  # Starting a kernel takes LLVM as long as this many operations do.
_FEW_ELEMENTS = 1024  # Up to here, copying them is quicker than finding where they are.
_MATRIX_ALGEBRA = (np.linalg.solve, np.linalg.inv, np.linalg.det)
_UNROLLED, _IN_NUMPY = 0, -1  # The kinds of stage. That of a loop is the loop's length.


class _Stage(NamedTuple):
    """Nodes that one kernel runs."""

    length: int  # Its rows for each point.
    ports: Sequence[tuple[Gather, Shape]]  # What it reads, and the shape that this broadcasts to.
    exports: dict[int, int]  # The nodes that it gives, with their sizes.
    program: Program


class Plan:
    """The machine code of a graph, for `count` parts of which the first `given` need not be 0."""

    def __init__(self, graph: Graph, count: int, given: int) -> None:
        self._count, self._last = count, max(graph)
        groups, work = _grouped(graph), 0
        stages: list[_Stage | None] = []
        for kind, nodes, exports in groups:
            build = _unrolled if kind == _UNROLLED else _loop
            with np.errstate(all="ignore"):
                stage = None if kind == _IN_NUMPY else build(graph, nodes, exports, count, given)
            stages.append(stage)
            work += len(stage.program.operations) + _OVERHEAD if stage else 0
            if work > MAX_OPERATIONS:
                raise CannotCompile(f"it would take over {MAX_OPERATIONS:,} operations")

        kernels: dict[str, Kernel] = {}  # The turns of a Python loop often give the same program.
        self._steps: list[Step] = []
        for stage, (_, nodes, _) in zip(stages, groups, strict=True):
            if stage is None:
                self._steps += [partial(_in_numpy, i, node, count) for i, node in nodes.items()]
                continue
            if (key := repr(stage.program)) not in kernels:
                kernels[key] = Kernel(stage.program)
            self._steps.append(partial(_in_kernel, stage, kernels[key], count))
        self._longest = max(max([n.size, *(o.size for o in n.operands)]) for n in graph.values())

    def __call__(self, parts: Sequence[Array]) -> tuple[Array, Array]:
        """The result's parts (count, points, size), and the points at which they may be used."""
        points, step = len(parts[0]), max(1, _ELEMENTS_AT_ONCE // self._longest)
        if points > step and len(self._steps) > 1:
            runs = [self([part[i : i + step] for part in parts]) for i in range(0, points, step)]
            return np.concatenate([y for y, _ in runs], 1), np.concatenate([ok for _, ok in runs])
        results: Results = {0: parts}
        sound = np.logical_and.reduce([run(results) for run in self._steps])
        return np.asarray(results[self._last]), sound


def _kind(node: Node) -> int:
    if max(node.size, *(operand.size for operand in node.operands)) > SHORT:
        return node.size if node.rule and node.size else _IN_NUMPY
    return _IN_NUMPY if node.function in _MATRIX_ALGEBRA else _UNROLLED


def _grouped(graph: Graph) -> list[tuple[int, Graph, list[int]]]:
    """The stages in order: the kind, the nodes, and those of them that later stages need."""
    homes, groups = {0: (0, _IN_NUMPY)}, defaultdict[tuple[int, int], Graph](dict)
    for i, node in list(graph.items())[1:]:
        kind, level = _kind(node), 1
        for operand in node.operands:
            in_step = kind <= _UNROLLED or (
                operand.size == kind and operand.run and not operand.run[1]
            )
            for source, _ in operand.pieces:
                level = max(level, homes[source][0] + (homes[source][1] != kind or not in_step))
        homes[i] = level, kind
        groups[level, kind][i] = node
    shared = {max(graph)} | {j for i in graph for j in graph[i].sources if homes[i] != homes[j]}
    return [
        (home[1], groups[home], sorted(shared & groups[home].keys())) for home in sorted(groups)
    ]


def _parts_in(operand: Gather, count: int, given: int) -> int:
    """How many of an operand's parts need not be zero."""
    return max((count if node else given for node, _ in operand.pieces), default=1)


def _stage(
    length: int,
    ports: Sequence[tuple[Gather, Shape]],
    exports: dict[int, int],
    counts: Sequence[int],
    body: Callable[[Unrolling, list[Array]], dict[int, Array]],
) -> _Stage:
    """The stage whose body takes an array of Jets for each port, and gives one for each node."""
    count, depths = counts[0], [_parts_in(operand, *counts) for operand, _ in ports]

    def function(inputs: Rows) -> Rows:
        unrolling, rest = Unrolling(count), iter(inputs)
        results = body(unrolling, [jets([next(rest) for _ in range(n)], count) for n in depths])
        return [*(row for i in exports for row in rows(results[i], count)), unrolling.doubts]

    widths = [int(np.prod(shape)) // length for _, shape in ports]
    return _Stage(length, ports, exports, trace(function, np.repeat(widths, depths).tolist(), True))


def _unrolled(graph: Graph, nodes: Graph, exports: list[int], *counts: int) -> _Stage:
    used: dict[int, Array] = {}
    for source, picks in (p for node in nodes.values() for o in node.operands for p in o.pieces):
        if source not in nodes:
            size = graph[source].size
            used.setdefault(source, np.full(size, size <= SHORT))[picks] = True
    places = {i: np.flatnonzero(flags) for i, flags in used.items()} or {0: np.arange(1)}
    ports = []
    for i, picks in places.items():
        piece = i, slice(0, len(picks)) if len(picks) == graph[i].size else picks
        ports.append((Gather(picks.shape, np.empty(0), [piece], slice(None)), picks.shape))

    def body(unrolling: Unrolling, inputs: list[Array]) -> dict[int, Array]:
        results = {i: np.empty(graph[i].size, object) for i in places}
        for (i, picks), elements in zip(places.items(), inputs, strict=True):
            results[i][picks] = elements
        unrolling.run(nodes, results)
        return results

    return _stage(1, ports, {i: graph[i].size for i in exports}, counts, body)


def _loop(graph: Graph, nodes: Graph, exports: list[int], *counts: int) -> _Stage:
    length = graph[exports[0]].size

    def key(operand: Gather, shape: Shape) -> Any:
        """The same for equal slices, so that they are read once."""
        run = operand.run
        return (run, operand.shape, shape) if run else id(operand)

    def is_inside(operand: Gather) -> bool:
        return operand.pieces[0][0] in nodes if operand.pieces else operand.size == 1

    reads = [(operand, node.shape) for node in nodes.values() for operand in node.operands]
    ports = {key(*read): read for read in reads if not is_inside(read[0])}

    def body(unrolling: Unrolling, inputs: list[Array]) -> dict[int, Array]:
        outside, results = dict(zip(ports, inputs, strict=True)), dict[int, Array]()

        def element(operand: Gather, shape: Shape) -> Any:
            if not is_inside(operand):
                return outside[key(operand, shape)][0]
            return results[operand.pieces[0][0]][0] if operand.pieces else operand.constants[0]

        for i, node in nodes.items():
            operands = [element(operand, node.shape) for operand in node.operands]
            results[i] = np.array([unrolling.element(node, *operands)])
        return results

    sizes = dict.fromkeys(exports, length)
    return _stage(length, list(ports.values()), sizes, counts, body)


def _gathered(operand: Gather, results: Results, k: int) -> Array:
    """Part k of an operand, (points, size)."""
    points = len(results[0][0])
    columns = [
        results[i][k][:, picks] if k < len(results[i]) else np.zeros_like(results[i][0][:, picks])
        for i, picks in operand.pieces
    ]
    if len(operand.constants) or not columns:
        constants = np.zeros_like(operand.constants) if k else operand.constants
        columns.insert(0, np.broadcast_to(constants, (points, len(constants))))
    return (columns[0] if len(columns) == 1 else np.hstack(columns))[:, operand.order]


def _in_kernel(stage: _Stage, kernel: Kernel, count: int, results: Results) -> Any:
    points, inputs = len(results[0][0]), []
    for operand, shape in stage.ports:
        for k in range(_parts_in(operand, count, len(results[0]))):
            part = _gathered(operand, results, k)
            if operand.shape != shape:
                padded = (points, *[1] * (len(shape) - len(operand.shape)), *operand.shape)
                part = np.broadcast_to(part.reshape(padded), (points, *shape))
            inputs.append(part.reshape(points * stage.length, -1))
    if sum(part.size for part in inputs) <= _FEW_ELEMENTS:
        packed = b"".join([part.tobytes() for part in inputs])
        out = np.frombuffer(kernel.few(packed, points * stage.length))
    else:
        out = kernel.many(inputs)
    for i, size in stage.exports.items():
        end = count * points * size
        results[i], out = out[:end].reshape(count, points, size), out[end:]
    return np.isfinite(out).reshape(points, -1).all(axis=1)


def _in_numpy(i: int, node: Node, count: int, results: Results) -> Any:
    points, epsilon = len(results[0][0]), EveryWay()

    def argument(operand: Gather) -> Any:
        if not operand.pieces:
            return operand.of(results)
        if operand.run and operand.run[0]:  # The parts of any node but the argument are one array.
            data = results[operand.run[0]][..., operand.pieces[0][1]]
        else:
            data = np.array([_gathered(operand, results, k) for k in range(count)])
        return wrap(np.moveaxis(data.reshape(count, points, *operand.shape), 1, -1), epsilon)

    with np.errstate(all="ignore"):
        result = node.function(*map(argument, node.operands))  # Of constants alone, it is plain.
    y = unwrap(lifted(result, like=wrap(np.empty((count, points)), epsilon)))
    results[i] = y = np.moveaxis(y, -1, 1).reshape(count, points, node.size)
    return np.isfinite(y).all(axis=(0, 2)) & (not epsilon.kinks)
