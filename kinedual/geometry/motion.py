"""The Motion of a geometry's frames, from a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import Dual
from ..dual.series import Parts
from ..jit.cache import Backend, InAdvance
from ..jit.kernel import FLOAT
from ..poses.motion import Motion, motion_viewing, read_only
from .computations import leibniz_terms
from .geometry import Geometry
from .sweep import sweep_inwards, sweep_outwards
from .sweeping import Sweep


class _MotionSweep(Sweep):
    def rows(self, geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
        return sweep_outwards(geometry, q) if geometry.frame_shape else sweep_inwards(geometry, q)

    def row_lengths(self, geometry: Geometry, parts: int) -> list[int]:
        frames = len(geometry.frames)
        return [3 * frames] * (2 * parts - 1) + [9 * frames]

    def operations(self, geometry: Geometry, parts: int, length: int) -> int:
        inwards = super().operations(geometry, parts, length)
        if not geometry.frame_shape:
            return inwards
        return 2 * inwards + self.operations_per_term * len(geometry.frames) * leibniz_terms(parts)


MOTION = _MotionSweep()


def motion_of(
    geometry: Geometry,
    q: Sequence[Array],
    backend: Backend,
    threads: int | None,
    in_advance: InAdvance = "on_credit",
) -> Motion:
    """The motion for checked parts of q, all of one shape."""
    out = read_only(MOTION.of_parts(geometry, q, backend, threads, in_advance))
    return _motion_in(out, out.dtype, len(q) - 1, q[0].shape[:-1] + geometry.frame_shape)


def repeatable_motion(geometry: Geometry, q: Array) -> Motion:
    """The motion for parts (order + 1, ..., dof), with the same last digits whatever ran before.

    Verdicts, scores and plans use it, so that each is the same in every process.
    """
    return motion_of(geometry, list(q), "auto", None, in_advance="always")


def motion_of_few(geometry: Geometry, q: Sequence[Any], order: Any) -> Motion | None:
    """The motion of a few unchecked states of float64, if its kernel is there. Or else None."""
    if order is None:
        order = len(q) - 1
    out = MOTION.of_few(geometry, q, order)
    if out is None:
        return None
    return _motion_in(bytes(out), FLOAT, order, q[0].shape[:-1] + geometry.frame_shape)


def open_motion_entry(geometry: Geometry, order: int) -> None:
    """Give the geometry an entry to the arguments of `motion_viewing`."""
    frames, row = geometry.frame_shape, 3 * len(geometry.frames)
    linear = 0, (order + 1, *frames, 3)
    angular = (order + 1) * row, (order, *frames, 3)
    rotation = (2 * order + 1) * row, (*frames, 3, 3)
    results = [linear, angular, rotation]
    MOTION.open_entry(geometry.entries.motion, geometry, order, results, read_only=True)


def dual_motion(
    geometry: Geometry,
    state: Sequence[Any],
    order: int | None,
    backend: Backend,
    threads: int | None,
) -> Motion[Dual]:
    """The motion where the geometry or the state holds Duals in another variable than time."""
    y, order = MOTION.of_duals(geometry, state, order, backend, threads)
    batch, frames = y.shape[:-1], geometry.frame_shape
    last_row = 9 * len(geometry.frames)
    by_state: Any = y[..., :-last_row].reshape(*batch, 2 * order + 1, *frames, 3)
    vectors = np.moveaxis(by_state, len(batch), 0)
    rotation = y[..., -last_row:].reshape(*batch, *frames, 3, 3)
    return motion_viewing(
        read_only(vectors[: order + 1]), read_only(vectors[order + 1 :]), read_only(rotation)
    )


def _motion_in(
    buffer: Array | bytes, dtype: np.dtype[Any], order: int, batch: tuple[int, ...]
) -> Motion:
    """The motion that views a read-only buffer of the sweep's rows."""
    vectors: Array = np.ndarray((2 * order + 1, *batch, 3), dtype, buffer)
    rotation: Array = np.ndarray((*batch, 3, 3), dtype, buffer, vectors.nbytes)
    return motion_viewing(vectors[: order + 1], vectors[order + 1 :], rotation)
