"""Torque and its rates, from Newton and Euler's sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Array, state_parts
from ..dual.array import holds_dual
from ..dual.series import Parts
from ..jit.cache import Backend
from ..jit.kernel import FLOAT
from .computations import leibniz_terms
from .geometry import Geometry
from .newton_euler import newton_euler
from .sweeping import Sweep


class _TorqueSweep(Sweep):
    def rows(self, geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
        return newton_euler(geometry, q)

    def row_lengths(self, geometry: Geometry, parts: int) -> list[int]:
        return [geometry.dof] * (parts - 2)

    def operations(self, geometry: Geometry, parts: int, length: int) -> int:
        return 50 * len(geometry.steps) * leibniz_terms(parts - 1)  # Measured on the Panda.


TORQUE = _TorqueSweep()


def repeatable_torque(geometry: Geometry, q: Array) -> Array:
    """τ, τ̇, … for parts (order + 1, ..., dof), with the same last digits whatever ran before."""
    return TORQUE.of_parts(geometry, list(q), in_advance="always").reshape(q[2:].shape)


def open_torque_entry(geometry: Geometry, derivative: int) -> None:
    """Give the geometry an entry to one derivative of torque."""
    result = derivative * geometry.dof, (geometry.dof,)
    TORQUE.open_entry(geometry.entries.torque, geometry, derivative + 2, [result], read_only=False)


def torque_of(
    geometry: Geometry, state: Sequence[Any], derivative: int, backend: Backend, threads: int | None
) -> Any:
    """One derivative of torque, (..., dof), for q and its rates as a user gives them."""
    order = derivative + 2
    if backend != "numpy" and (out := TORQUE.of_few(geometry, state, order)) is not None:
        return np.ndarray(state[0].shape, FLOAT, out, derivative * state[0].nbytes)
    if geometry.dual is not None or holds_dual(state):
        rows, _ = TORQUE.of_duals(geometry, state, order, backend, threads)
        return rows[..., -geometry.dof :]
    q = state_parts(state[0], state[1:], order, geometry.dof)
    torques = TORQUE.of_parts(geometry, q, backend, threads)
    return torques.reshape(derivative + 1, *q[0].shape)[derivative]
