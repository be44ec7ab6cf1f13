"""Poses, Jacobians and gradients: by a kernel where that pays, and else by NumPy.

Each is written once, for arrays and Duals, and its kernel is a trace of that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import comb
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, as_dual_like, is_traced, unwrap, wrap, wrap_like
from ..dual.series import Parts
from ..errors import InputError
from ..jit.cache import (
    Backend,
    Computation,
    InAdvance,
    cached_kernel,
    choose_kernel,
    open_entry,
)
from ..jit.kernel import FLOAT, Kernel
from ..jit.native import Entries, Signature
from ..jit.trace import Trace, trace
from ..jit.unrolling import unroll
from .frames import frame_jacobians, frame_poses, frame_positions
from .geometry import Geometry
from .gradients import motion_gradients


def leibniz_terms(parts: int) -> int:
    """How many products of numbers one product of dual numbers takes."""
    return comb(parts + 1, 2)


@dataclass(eq=False)
class ArrayComputation(Computation[Geometry]):
    """A function of a geometry and a state, (..., length), which may be plain or a Dual."""

    function: Callable[[Geometry, Any], Any]
    # From the parts of the function and of the state to those of the result, if they differ.
    finish: Callable[[Parts, Parts], Parts] | None = None
    # These three were measured on arms of seven joints.
    compile_cost: int = 20_000
    call_cost: int = 150
    operations_per_term: int = 55  # For each step and each of Leibniz's terms.

    def __call__(
        self,
        geometry: Geometry,
        state: Any,
        backend: Backend = "auto",
        threads: int | None = None,
        in_advance: InAdvance = "on_credit",
    ) -> Any:
        """The result at a checked state. It is a Dual if the state or a dimension is."""
        if geometry.dual is not None:
            if backend == "compiled":
                raise InputError(
                    "backend='compiled' cannot run: the robot's dimensions are Duals. Use "
                    "backend='auto', and kd.compile on the function that builds the robot."
                )
            with np.errstate(invalid="ignore", over="ignore"):
                return self.function(geometry, as_dual_like(state, geometry.dual))
        if not isinstance(state, Dual):
            return self.of_parts(geometry, [state], backend, threads, in_advance)[0]
        if is_traced(state):
            return self.function(geometry.along_z, state)
        parts: Any = np.moveaxis(unwrap(state), -1, 1)  # The lanes become one more batch axis.
        result = self.of_parts(geometry, parts, backend, threads, in_advance)
        return wrap_like(np.moveaxis(result, 1, -1), state)

    def of_parts(
        self,
        geometry: Geometry,
        parts: Sequence[Array],
        backend: Backend = "auto",
        threads: int | None = None,
        in_advance: InAdvance = "on_credit",
    ) -> Array:
        """The result's parts, for those of the state."""
        kernel = choose_kernel(self, geometry, parts, backend, in_advance)
        if kernel is None:
            return self._on_numpy(geometry, parts)
        batch = parts[0].shape[:-1]
        return kernel(parts, threads).reshape((len(kernel.shapes), *batch, *kernel.shapes[0]))

    def of_one_state(self, geometry: Geometry, q: object) -> Any:
        """The result at one unchecked state of float64, if its kernel is there. Or else None."""
        dof = geometry.dof
        if type(q) is np.ndarray:
            if q.shape == (dof,) and q.dtype is FLOAT:
                kernel = cached_kernel(self, geometry, 1, dof)
                if kernel is not None:
                    return np.ndarray(kernel.shapes[0], FLOAT, kernel.on_bytes(q.tobytes(), 1))
        elif type(q) is Dual:
            data = unwrap(q)
            if data.shape[1:] == (dof, 1) and data.dtype is FLOAT:
                kernel = cached_kernel(self, geometry, len(data), dof)
                if kernel is not None:
                    out = kernel.on_bytes(data.tobytes(), 1)
                    return wrap_like(np.ndarray((len(data), *kernel.shapes[0], 1), FLOAT, out), q)
        return None

    def open_entry(
        self, entries: Entries, geometry: Geometry, parts: int, stacked: bool = False
    ) -> None:
        """Add an entry from q and its rates to the result's only part, or to a stack of all."""

        def signature(kernel: Kernel) -> Signature:
            shape = (parts, *kernel.shapes[0]) if stacked else kernel.shapes[0]
            return Signature([(geometry.dof,)] * parts, [(0, shape)], optional=parts - 1)

        open_entry(entries, self, geometry, parts, geometry.dof, signature)

    def operations(self, geometry: Geometry, parts: int, length: int) -> int:
        # A state that holds rates beside q is a dual number in time, within the Dual's own.
        terms = leibniz_terms(parts) * leibniz_terms(length // geometry.dof)
        # A Jacobian goes through the steps again for each frame.
        steps = len(geometry.steps) * max(len(geometry.frames), 1)
        return self.operations_per_term * steps * terms

    def trace(self, geometry: Geometry, parts: int, length: int) -> Trace:
        return trace(partial(self._on_symbols, geometry), [length] * parts)

    def _on_numpy(self, geometry: Geometry, parts: Sequence[Array]) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):  # A kernel is as silent.
            if len(parts) == 1:
                return self.function(geometry, parts[0])[None]
            state = wrap(np.asarray(parts)[..., None], None)
            result = unwrap(self.function(geometry, state))[..., 0]
            return np.array(self.finish(list(result), parts)) if self.finish else result

    def _on_symbols(self, geometry: Geometry, state: Sequence[Parts]) -> list[Array]:
        result: Parts = unroll(partial(self.function, geometry.along_z), state)
        # A product with zero is folded away, and would hide a NaN in the state. So each part of the
        # result gains x − x, which is zero for a finite x, of the parts that it depends on.
        zeros = []
        zero = 0.0
        for part in state:
            zero = zero + (sum(part) - sum(part))
            zeros.append(zero)
        if self.finish:
            result = self.finish(result, [np.array(part, object) for part in state])
            zeros = [zero] * len(result)
        return [part + np.array(zero, object) for part, zero in zip(result, zeros, strict=True)]


POSE = ArrayComputation(frame_poses)
POSITION = ArrayComputation(frame_positions)
JACOBIAN = ArrayComputation(frame_jacobians)
JACOBIAN_RATE = ArrayComputation(frame_jacobians, finish=lambda J, _: J[-1:])  # The highest alone.
GRADIENTS = ArrayComputation(frame_jacobians, finish=motion_gradients)
