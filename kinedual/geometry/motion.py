"""The tool's Motion from the sweep: by a kernel where that pays, and else by NumPy."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..arguments import MAX_ORDER, Array, state_names, state_parts
from ..dual.array import Dual, dual_or_plain, first_dual
from ..jit.cache import Backend, Computation, InAdvance, cached_kernel, choose_kernel
from ..jit.kernel import FLOAT, rows_of
from ..jit.trace import Trace, trace
from ..poses.motion import Motion, motion_viewing, read_only
from .computations import ArrayComputation, leibniz_terms
from .geometry import Geometry
from .sweep import sweep

_STATES_AT_ONCE = 4096  # Keeps the sweep's temporary arrays in the cache.


class _SweepComputation(Computation[Geometry]):
    """The sweep of q and its rates. It works on single numbers, so it is traced as it stands."""

    # These three were measured on arms of seven joints.
    compile_cost = 50_000
    call_cost = 1500
    operations_per_term = 14  # For each step and each of Leibniz's terms.
    may_hurry = False  # It runs on the largest batches.

    def operations(self, geometry: Geometry, parts: int, length: int) -> int:
        return self.operations_per_term * len(geometry.steps) * leibniz_terms(parts)

    def trace(self, geometry: Geometry, parts: int, length: int) -> Trace:
        return trace(partial(sweep, geometry), [length] * parts)


MOTION = _SweepComputation()


def tool_motion(
    geometry: Geometry,
    q: Sequence[Array],
    backend: Backend,
    threads: int | None,
    in_advance: InAdvance = "on_credit",
) -> Motion:
    """The motion for checked parts of q, all of one shape."""
    kernel = choose_kernel(MOTION, geometry, q, backend, in_advance)
    out = _sweep_on_numpy(geometry, q) if kernel is None else kernel(q, threads)
    return _motion_in(read_only(out), out.dtype, len(q) - 1, q[0].shape[:-1])


def repeatable_motion(geometry: Geometry, q: Array) -> Motion:
    """The motion for parts (order + 1, ..., dof), with the same last digits whatever ran before.

    Verdicts, scores and plans use it, so that each is the same in every process.
    """
    return tool_motion(geometry, list(q), "auto", None, in_advance="always")


def motion_of_few(geometry: Geometry, q: Sequence[Any], order: object) -> Motion | None:
    """The motion of a few unchecked states of float64, if its kernel is there. Or else None."""
    dof = geometry.dof
    shape = getattr(q[0], "shape", ())
    if order is None:
        order = len(q) - 1
    if shape[-1:] != (dof,) or type(order) is not int or not len(q) - 1 <= order <= MAX_ORDER:
        return None
    kernel = cached_kernel(MOTION, geometry, order + 1, dof)
    states = prod(shape[:-1])
    if kernel is None or states > kernel.few_rows:
        return None
    packed = []
    for part in q:
        if type(part) is not np.ndarray or part.dtype is not FLOAT or part.shape != shape:
            return None
        packed.append(part.tobytes())
    with_zero_rates = b"".join(packed).ljust(len(packed[0]) * (order + 1), b"\0")
    return _motion_in(bytes(kernel.on_bytes(with_zero_rates, states)), FLOAT, order, shape[:-1])


def _sweep_on_numpy(geometry: Geometry, q: Sequence[Array]) -> Array:
    """The same buffer that a kernel fills."""
    states = prod(q[0].shape[:-1])
    vector_count = 2 * len(q) - 1
    out = np.empty(states * (3 * vector_count + 9), np.result_type(*q))
    vectors, rotation = np.split(out, [states * 3 * vector_count])
    targets = [*vectors.reshape(vector_count, states, 3), rotation.reshape(states, 9)]
    for first in range(0, states, _STATES_AT_ONCE):
        last = min(first + _STATES_AT_ONCE, states)
        columns = [list(rows_of(part, first, last).T.copy()) for part in q]
        with np.errstate(invalid="ignore", over="ignore"):  # A kernel is as silent.
            rows = sweep(geometry, columns)
        for target, row in zip(targets, rows, strict=True):
            for column, values in enumerate(row):
                target[first:last, column] = values
    return out


def _motion_in(
    buffer: Array | bytes, dtype: np.dtype[Any], order: int, batch: tuple[int, ...]
) -> Motion:
    """The motion that views a read-only buffer of the sweep's rows."""
    vectors: Array = np.ndarray((2 * order + 1, *batch, 3), dtype, buffer)
    rotation: Array = np.ndarray((*batch, 3, 3), dtype, buffer, vectors.nbytes)
    return motion_viewing(vectors[: order + 1], vectors[order + 1 :], rotation)


def dual_motion(
    geometry: Geometry,
    state: Sequence[Any],
    order: int | None,
    backend: Backend,
    threads: int | None,
) -> Motion[Dual]:
    """The motion for q and its rates, of which some hold Duals in another variable than time."""
    x = _join_state(state, order, geometry.dof)
    y = _MOTION_OF_DUALS(geometry, x, backend, threads)
    count = x.shape[-1] // geometry.dof
    batch = y.shape[:-1]
    vectors = np.moveaxis(y[..., :-9].reshape(*batch, 2 * count - 1, 3), -2, 0)
    rotation = y[..., -9:].reshape(*batch, 3, 3)
    return motion_viewing(
        read_only(vectors[:count]), read_only(vectors[count:]), read_only(rotation)
    )


def _join_state(state: Sequence[Any], order: int | None, dof: int) -> Dual:
    """q and its rates up to the order, checked and end to end: (..., (order + 1) · dof)."""
    values = list(map(dual_or_plain, state, state_names(len(state))))
    # Plain zeros of the same shapes go through the checks, which take no Duals.
    q, *rates = (np.broadcast_to(0.0, value.shape) for value in values)
    checked = state_parts(q, rates, order, dof)
    batch = checked[0].shape[:-1]
    dtype = np.result_type(*(value.dtype for value in values))
    like: Any = first_dual(values)
    x: Any = np.zeros_like(like, dtype, shape=(*batch, len(checked) * dof))
    for k, value in enumerate(values[: len(checked)]):
        x[..., k * dof : (k + 1) * dof] = value
    return x


def _sweep_of_joined_state(geometry: Geometry, x: Any) -> Any:
    """The sweep's rows end to end, from q and its rates end to end."""
    columns = [x[..., i] for i in range(x.shape[-1])]
    q = [columns[i : i + geometry.dof] for i in range(0, len(columns), geometry.dof)]
    entries = [entry for row in sweep(geometry, q) for entry in row]
    result = np.zeros_like(x, shape=(*x.shape[:-1], len(entries)))
    for i, entry in enumerate(entries):
        result[..., i] = entry
    return result


_MOTION_OF_DUALS = ArrayComputation(
    _sweep_of_joined_state,
    compile_cost=MOTION.compile_cost,
    call_cost=4000,  # Each operation on a Dual is several on arrays.
    operations_per_term=MOTION.operations_per_term,
)
