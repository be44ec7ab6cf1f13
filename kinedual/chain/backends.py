"""Running the sweep on a batch of states: as a compiled kernel, or on NumPy arrays."""

import os
import threading
from collections.abc import Sequence
from functools import lru_cache, partial
from math import prod
from typing import Any

import numpy as np

from ..arguments import MAX_ORDER, Array
from ..errors import InputError
from ..jit.kernel import Kernel, rows_of
from ..jit.trace import CannotCompile, Program, trace
from .geometry import Geometry
from .motion import Motion
from .sweep import sweep, upright

BACKENDS = ("auto", "compiled", "numpy")
CACHED_KERNELS = 32

_STATES_AT_ONCE = 4096  # Keeps the sweep's temporary arrays in the cache.
_FLOAT = np.dtype(float)

# Held across a fork, so that a child never starts with half a compilation or a locked lock.
_compiling = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_compiling.acquire,
        after_in_parent=_compiling.release,
        after_in_child=_compiling.release,
    )


def taylor_motion(
    geometry: Geometry, q: Sequence[Array], backend: str, threads: int | None
) -> Motion:
    """The motion for checked parts of q, all of one shape."""
    order, batch = len(q) - 1, q[0].shape[:-1]
    if backend != "numpy":
        kernel = (
            "the state is complex" if any(map(np.iscomplexobj, q)) else _kernel(geometry, order)
        )
        if isinstance(kernel, Kernel):
            return _unpacked(kernel.many(q, threads), order, batch)
        if backend == "compiled":
            raise InputError(f"backend='compiled' cannot run: {kernel}. Use backend='auto'.")
    return _unpacked(_on_arrays(geometry, q), order, batch)


def quick_motion(geometry: Geometry, q: Sequence[Any], order: Any) -> Motion | None:
    """The motion of one real state in few steps, for control loops. None for anything else."""
    packed = []
    for part in q:
        if type(part) is not np.ndarray:
            return None
        if part.dtype is not _FLOAT or part.shape != (geometry.dof,):
            return None
        packed.append(part.tobytes())
    if order is None:
        order = len(q) - 1
    if type(order) is not int or not len(q) - 1 <= order <= MAX_ORDER:
        return None
    kernel = _kernel(geometry, order)
    if isinstance(kernel, str):
        return None
    row = kernel.one(b"".join(packed).ljust(8 * geometry.dof * (order + 1), b"\0"))
    rows = np.ndarray((2 * order + 4, 3), _FLOAT, row)
    return Motion._of(rows[: order + 1], rows[order + 1 : -3], rows[-3:])


def program(geometry: Geometry, order: int) -> Program:
    """The sweep of this chain at this order, as straight-line arithmetic."""
    return trace(partial(sweep, upright(geometry)), [geometry.dof] * (order + 1))


@lru_cache(CACHED_KERNELS)
def _kernel(geometry: Geometry, order: int) -> Kernel | str:
    """The kernel, or why there is none. A cached one never waits for another's compilation."""
    with _compiling:
        return _compiled(geometry, order)


@lru_cache(4)  # Serves the threads that asked for the same kernel while it was being compiled.
def _compiled(geometry: Geometry, order: int) -> Kernel | str:
    try:
        return Kernel(program(geometry, order))
    except CannotCompile as reason:
        return str(reason)


def _on_arrays(geometry: Geometry, q: Sequence[Array]) -> Array:
    """The same buffer that a kernel fills."""
    chain, total = upright(geometry), prod(q[0].shape[:-1])
    out = np.empty(total * (6 * len(q) + 6), np.result_type(*q))
    vectors, rotation = np.split(out, [out.size - 9 * total])
    targets = [*vectors.reshape(2 * len(q) - 1, total, 3), rotation.reshape(total, 9)]
    for first in range(0, total, _STATES_AT_ONCE):
        last = min(first + _STATES_AT_ONCE, total)
        with np.errstate(invalid="ignore"):  # As in the kernel, an infinity just gives NaN.
            rows = sweep(chain, [list(rows_of(part, first, last).T.copy()) for part in q])
        for target, row in zip(targets, rows, strict=True):
            for column, values in enumerate(row):
                target[first:last, column] = values
    return out


def _unpacked(out: Array, order: int, batch: tuple[int, ...]) -> Motion:
    out.flags.writeable = False
    split = out.size - 9 * prod(batch)
    vectors = out[:split].reshape(2 * order + 1, *batch, 3)
    return Motion._of(vectors[: order + 1], vectors[order + 1 :], out[split:].reshape(*batch, 3, 3))
