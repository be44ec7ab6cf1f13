"""Running a sweep on states of any kind: by a kernel where that pays, and else by NumPy."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..arguments import MAX_ORDER, Array, state_names, state_parts
from ..dual.array import Dual, belongs_to_a_call, dual_or_plain, first_dual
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
from ..jit.graph import Shape
from ..jit.kernel import FLOAT, Kernel, rows_of
from ..jit.native import Entries, Signature
from ..jit.symbols import check_length
from ..jit.trace import Trace, trace
from .computations import ArrayComputation, leibniz_terms
from .geometry import Geometry

# On NumPy, so many states at once keep a chain's temporary arrays in the cache. A large tree takes
# fewer, since it holds them for all of its links.
_STATES_AT_ONCE = 4096
_OPERATIONS_AT_ONCE = 10**8


class Sweep(Computation[Geometry]):
    """A function of q and its rates that works on single numbers, and so is traced as it stands.

    Its result is one flat buffer, in which its rows lie end to end, each for all of the states.
    """

    # These three were measured on arms of seven joints.
    compile_cost = 50_000
    call_cost = 1500
    operations_per_term = 14  # For each step and each of Leibniz's terms.
    may_hurry = False  # It runs on the largest batches.

    def __init__(self) -> None:
        self._on_duals = ArrayComputation(
            self._of_joined_state,
            compile_cost=self.compile_cost,
            call_cost=4000,  # Each operation on a Dual is several on arrays.
            operations_per_term=self.operations_per_term,
        )

    @abstractmethod
    def rows(self, geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
        """The result at one state, where q[k][i] is the k-th derivative of coordinate i."""

    @abstractmethod
    def row_lengths(self, geometry: Geometry, parts: int) -> list[int]:
        """How long each of those rows is."""

    def open_entry(
        self,
        entries: Entries,
        geometry: Geometry,
        order: int,
        results: list[tuple[int, Shape]],
        read_only: bool,
    ) -> None:
        """Add an entry from q and its rates to some of the buffer, by offset."""

        def signature(_: Kernel) -> Signature:
            return Signature([(geometry.dof,)] * (order + 1), results, order, read_only)

        open_entry(entries, self, geometry, order + 1, geometry.dof, signature)

    def operations(self, geometry: Geometry, parts: int, length: int) -> int:
        return self.operations_per_term * len(geometry.steps) * leibniz_terms(parts)

    def trace(self, geometry: Geometry, parts: int, length: int) -> Trace:
        check_length(sum(self.row_lengths(geometry, parts)))
        return trace(partial(self.rows, geometry), [length] * parts)

    def of_parts(
        self,
        geometry: Geometry,
        q: Sequence[Array],
        backend: Backend = "auto",
        threads: int | None = None,
        in_advance: InAdvance = "on_credit",
    ) -> Array:
        """The buffer for checked parts of q, all of one shape."""
        kernel = choose_kernel(self, geometry, q, backend, in_advance)
        return self._on_numpy(geometry, q) if kernel is None else kernel(q, threads)

    def of_few(self, geometry: Geometry, q: Sequence[Any], order: object) -> Any:
        """The buffer for a few unchecked states of float64, if the kernel is there. Or None."""
        dof = geometry.dof
        shape = q[0].shape if type(q[0]) is np.ndarray else ()
        if shape[-1:] != (dof,) or type(order) is not int or not len(q) - 1 <= order <= MAX_ORDER:
            return None
        kernel = cached_kernel(self, geometry, order + 1, dof)
        states = q[0].size // dof
        if kernel is None or states > kernel.few_rows:
            return None
        packed = []
        for part in q:
            if type(part) is not np.ndarray or part.dtype is not FLOAT or part.shape != shape:
                return None
            packed.append(part.tobytes())
        with_zero_rates = b"".join(packed).ljust(len(packed[0]) * (order + 1), b"\0")
        return kernel.on_bytes(with_zero_rates, states)

    def of_duals(
        self,
        geometry: Geometry,
        state: Sequence[Any],
        order: int | None,
        backend: Backend = "auto",
        threads: int | None = None,
    ) -> tuple[Dual, int]:
        """For a geometry, q and rates of which some hold Duals in another variable than time.

        It gives each state's rows end to end, (..., length), and the order.
        """
        if geometry.dual is not None and not belongs_to_a_call(geometry.dual):
            raise InputError(
                "a Dual that you built stands for time, so this robot's dimensions change as it "
                "moves, and a result from q's rates alone would miss that. For its whole motion, "
                "use kd.Motion.from_pose(arm.pose(kd.Dual([q, qd, …]))). For a derivative by a "
                "dimension, use kd.jacobian or kd.derivatives on a function that builds the robot."
            )
        x = _join_state(geometry, state, order)
        return self._on_duals(geometry, x, backend, threads), x.shape[-1] // geometry.dof - 1

    def _on_numpy(self, geometry: Geometry, q: Sequence[Array]) -> Array:
        states = prod(q[0].shape[:-1])
        lengths = self.row_lengths(geometry, len(q))
        out = np.empty(states * sum(lengths), np.result_type(*q))
        pieces = np.split(out, states * np.cumsum(lengths[:-1], dtype=int))
        targets = [piece.reshape(states, n) for piece, n in zip(pieces, lengths, strict=True)]
        operations = self.operations(geometry, len(q), geometry.dof)
        at_once = int(np.clip(_OPERATIONS_AT_ONCE // (operations + 1), 256, _STATES_AT_ONCE))
        for first in range(0, states, at_once):
            last = min(first + at_once, states)
            columns = [list(rows_of(part, first, last).T.copy()) for part in q]
            with np.errstate(invalid="ignore", over="ignore"):  # A kernel is as silent.
                rows = self.rows(geometry, columns)
            for target, row in zip(targets, rows, strict=True):
                for column, values in enumerate(row):
                    target[first:last, column] = values
        return out

    def _of_joined_state(self, geometry: Geometry, x: Any) -> Any:
        """The rows end to end, from q and its rates end to end."""
        columns = [x[..., i] for i in range(x.shape[-1])]
        q = [columns[i : i + geometry.dof] for i in range(0, len(columns), geometry.dof)]
        entries = [entry for row in self.rows(geometry, q) for entry in row]
        result = np.zeros_like(x, shape=(*x.shape[:-1], len(entries)))
        for i, entry in enumerate(entries):
            result[..., i] = entry
        return result


def _join_state(geometry: Geometry, state: Sequence[Any], order: int | None) -> Dual:
    """q and its rates up to the order, checked and end to end: (..., (order + 1) · dof)."""
    dof = geometry.dof
    values = list(map(dual_or_plain, state, state_names(len(state))))
    # Plain zeros of the same shapes go through the checks, which take no Duals.
    q, *rates = (np.broadcast_to(0.0, value.shape) for value in values)
    checked = state_parts(q, rates, order, dof)
    batch = checked[0].shape[:-1]
    dtype = np.result_type(*(value.dtype for value in values))
    like: Any = first_dual([*values, geometry.dual])
    x: Any = np.zeros_like(like, dtype, shape=(*batch, len(checked) * dof))
    for k, value in enumerate(values[: len(checked)]):
        x[..., k * dof : (k + 1) * dof] = value
    return x
