"""Running the sweep on a batch of states: as a compiled kernel, or on NumPy arrays."""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import prod
from typing import Any

import numpy as np

from ..arguments import MAX_ORDER, Array
from ..errors import InputError
from ..jit.kernel import Kernel, compiling, rows_of
from ..jit.symbols import CannotCompile
from ..jit.trace import Program, trace
from ..poses.motion import Motion
from .geometry import Geometry
from .sweep import sweep, upright

BACKENDS = ("auto", "compiled", "numpy")
CACHED_KERNELS = 32

_STATES_AT_ONCE = 4096  # Keeps the sweep's temporary arrays in the cache.
FEW_STATES = 128  # Up to here, copying them is quicker than finding where they are.
_FLOAT = np.dtype(float)


def taylor_motion(
    geometry: Geometry, q: Sequence[Array], backend: str, threads: int | None
) -> Motion:
    """The motion for checked parts of q, all of one shape."""
    order, batch = len(q) - 1, q[0].shape[:-1]
    kernel: Kernel | str = "the state is complex"
    if backend != "numpy" and not any(map(np.iscomplexobj, q)):
        kernel = _kernel(geometry, order)
    if backend == "compiled" and isinstance(kernel, str):
        raise cannot_run(kernel)
    out = _on_arrays(geometry, q) if isinstance(kernel, str) else kernel.many(q, threads)
    out.flags.writeable = False
    return _unpacked(out, order, batch)


def quick_motion(geometry: Geometry, q: Sequence[Any], order: Any) -> Motion | None:
    """The motion of a few states in float64 arrays, in few steps. None for anything else."""
    shape = getattr(q[0], "shape", ())
    if shape[-1:] != (geometry.dof,) or q[0].size > FEW_STATES * geometry.dof:
        return None
    packed = []
    for part in q:
        if type(part) is not np.ndarray or part.dtype is not _FLOAT or part.shape != shape:
            return None
        packed.append(part.tobytes())
    if order is None:
        order = len(q) - 1
    if type(order) is not int or not len(q) - 1 <= order <= MAX_ORDER:
        return None
    kernel = _kernel(geometry, order)
    if isinstance(kernel, str):
        return None
    inputs = b"".join(packed).ljust(len(packed[0]) * (order + 1), b"\0")
    return _unpacked(bytes(kernel.few(inputs, q[0].size // geometry.dof)), order, shape[:-1])


def cannot_run(reason: str) -> InputError:
    """The error for a caller who insists on a kernel."""
    return InputError(f"backend='compiled' cannot run: {reason}. Use backend='auto'.")


def program(geometry: Geometry, order: int) -> Program:
    """The sweep of this chain at this order, as straight-line arithmetic."""
    return trace(partial(sweep, upright(geometry)), [geometry.dof] * (order + 1))


@lru_cache(CACHED_KERNELS)
def _kernel(geometry: Geometry, order: int) -> Kernel | str:
    """The kernel, or why there is none. A cached one never waits for another's compilation."""
    with compiling:
        return _compiled(geometry, order)


@lru_cache(4)  # Serves the threads that asked for the same kernel while it was being compiled.
def _compiled(geometry: Geometry, order: int) -> Kernel | str:
    try:
        return Kernel(program(geometry, order), best=True)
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


def _unpacked(out: Any, order: int, batch: tuple[int, ...]) -> Motion:
    """The motion that views a read-only buffer of outputs."""
    vectors = np.ndarray((2 * order + 1, *batch, 3), getattr(out, "dtype", _FLOAT), out)
    rotation = np.ndarray((*batch, 3, 3), vectors.dtype, out, vectors.nbytes)
    return Motion._of(vectors[: order + 1], vectors[order + 1 :], rotation)
