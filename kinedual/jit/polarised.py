"""A graph's derivative along several vectors, with the polarisation inside its kernels.

The derivative is a weighted sum over directions, each of which combines the vectors. A linear
operation may come before or after either sum. So the graph is run in three stretches:

1. Its linear start acts on the point and on each vector, as on the parts of one Dual.
2. Its nonlinear kernels form every direction, and give the weighted sum. The work on the value,
   such as an exponential or a cosine, is the same for all directions, so it is traced only once.
3. Its linear end, such as a long sum, acts on the value and on that weighted sum.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.rules import RULES
from ..dual.series import Part, Parts
from .cache import kernel_of
from .composite import ChainRuleUnroller
from .graph import ARGUMENT, SUMS, Graph, Node
from .pipeline import KernelStep, Pipeline, Results, Step, steps_of
from .stages import KernelStage, PartCounts, PartRows, Stage, stages_of
from .symbols import CannotCompile
from .trace import Trace, interleaved
from .unrolling import Unroller

_MOST_OPERATIONS = 10_000  # In all directions together. Compiling these takes under a second.
_MOST_RANK = 4  # Beyond it, there are too many ways to repeat vectors for each to have its kernels.

_LINEAR_RULES = [RULES[f] for f in (np.add, np.subtract, np.negative, np.positive)]


class Polarisation(NamedTuple):
    """d_r(x₁, x₂, …) = Σ weight · d_r(w, …, w), where w = Σ cᵢ xᵢ for each row c."""

    repeats: tuple[int, ...]  # How often each of the distinct vectors xᵢ occurs.
    coefficients: Array
    weights: Sequence[float]

    @property
    def rank(self) -> int:
        """r, the number of vectors with their repeats."""
        return sum(self.repeats)


def polarised_pipeline(graph: Graph, polarisation: Polarisation) -> Pipeline | None:
    """From the point and the distinct vectors to the value and the derivative.

    None if the graph has no such three stretches or is too long, and at rank 1, where there is
    nothing to polarise.
    """
    stretches = _stretches(graph) if 2 <= polarisation.rank <= _MOST_RANK else None
    if stretches is None:
        return None
    start, kernels, end = stretches
    count = 1 + len(polarisation.repeats)
    counts = PartCounts(count, given=count)
    most = _MOST_OPERATIONS // len(kernels)
    try:
        traces = [_shortest_trace(stage, polarisation, counts, most) for stage in kernels]
        steps: list[Step] = steps_of(start, counts)
        for stage, trace in zip(kernels, traces, strict=True):
            steps.append(KernelStep(stage, kernel_of(trace), counts, parts_out=2))
        if end:
            steps.append(partial(_drop_vectors, {i for stage in kernels for i in stage.outputs}))
            steps += steps_of(end, PartCounts(2, given=1))
    except CannotCompile:
        return None
    return Pipeline(graph, steps)


def _stretches(graph: Graph) -> tuple[list[Stage], list[KernelStage], list[Stage]] | None:
    """The linear start, the nonlinear kernels and the linear end, if that is all there is."""
    start: list[Stage] = []
    kernels: list[KernelStage] = []
    end: list[Stage] = []
    known_at_start = {ARGUMENT}
    for stage in stages_of(graph):
        sources = {source for node in stage.nodes.values() for source in node.sources}
        reads_only_start = sources - stage.nodes.keys() <= known_at_start
        is_linear = all(map(_is_linear, stage.nodes.values()))
        if is_linear and reads_only_start:
            start.append(stage)
            known_at_start.update(stage.nodes)
        elif is_linear:
            end.append(stage)
        elif reads_only_start and isinstance(stage, KernelStage):
            kernels.append(stage)
        else:
            return None
    return (start, kernels, end) if kernels else None


def _is_linear(node: Node) -> bool:
    """Whether it acts on each derivative alone, and alike. It may add a constant to the value."""
    varies = [bool(operand.pieces) for operand in node.operands]
    if node.rule is RULES[np.multiply] or node.function is np.matmul:
        return not all(varies)
    if node.rule is RULES[np.divide]:
        return not varies[1]
    return node.along_axes in SUMS or node.rule in _LINEAR_RULES


def _shortest_trace(
    stage: KernelStage, polarisation: Polarisation, counts: PartCounts, most: int
) -> Trace:
    """The chain rule is tried in loops, whose bodies are short enough to trace twice."""
    unroller_types = [Unroller] if stage.rows == 1 else [Unroller, ChainRuleUnroller]
    works = [partial(_weighted_sum, stage, polarisation, kind) for kind in unroller_types]
    traces = [stage.trace(counts, work, most) for work in works]
    return interleaved(min(traces, key=lambda trace: len(trace.operations)))


def _weighted_sum(
    stage: KernelStage,
    polarisation: Polarisation,
    unroller_type: type[Unroller],
    inputs: Sequence[PartRows],
) -> tuple[Sequence[PartRows], Parts]:
    """Each output's value and derivative, and the replay flags of all directions."""
    rank = polarisation.rank
    totals: list[Part] = [0.0] * len(stage.outputs)
    replay_flags: list[Part] = []
    for c, weight in zip(polarisation.coefficients, polarisation.weights, strict=True):
        line = [_along(c, rows) for rows in inputs]
        outputs, flags = stage.on_symbols(line, rank + 1, unroller_type)
        replay_flags += flags
        for i, rows in enumerate(outputs):
            totals[i] = totals[i] + weight * np.array(rows[rank], object)
    return [[rows[0], total] for rows, total in zip(outputs, totals, strict=True)], replay_flags


def _along(c: Array, rows: PartRows) -> PartRows:
    """The parts of q + ε₁ Σ cᵢ xᵢ, from the rows q, x₁, x₂, …. A constant has only the first."""
    value, *vectors = rows
    if not vectors:
        return [value]
    return [value, list(c @ np.array(vectors, object))]


def _drop_vectors(nonlinear: set[int], results: Results, valid: Array) -> None:
    """What is linear in the point has no second derivative, and so is a constant from here on."""
    for i in results.keys() - nonlinear:
        results[i] = [results[i][0]]
