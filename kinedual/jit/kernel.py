"""Calling a compiled program on arrays, from one thread or several."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_double, c_int64, c_void_p
from itertools import pairwise
from typing import Any

import numpy as np

from ..arguments import Array
from .machine import Target, host, loaded
from .trace import Program

_WORK_A_THREAD = 10**7  # Rows times operations. With less, starting it costs more than it saves.
# LLVM's time grows faster than a program. Past this many operations it is hurried, and takes a
# fifth of the time for code of half the speed.
_LONG = 20_000
_SPANS = 8  # For each thread.
_COPIED_AT_ONCE = 2**15  # Elements of a strided or broadcast input; they stay in the cache.

# Held across a fork, so that a child never starts with half a compilation or a locked lock.
compiling = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=compiling.acquire,
        after_in_parent=compiling.release,
        after_in_child=compiling.release,
    )


class Kernel:
    """A program in machine code. It has no state, so any number of threads may call it."""

    def __init__(self, program: Program, target: Target | None = None, best: bool = False) -> None:
        """With `best`, even a long program gets the fastest code, whatever the wait."""
        hurried = not best and len(program.operations) > _LONG
        self._engine = loaded(program, target or host(), self, hurried)
        address = self._engine.get_function_address
        self._run = CFUNCTYPE(None, c_void_p, c_void_p, c_int64, c_int64, c_int64)(address("run"))
        # A few rows take less time than releasing the interpreter's lock and winning it back.
        self._few = PYFUNCTYPE(None, c_char_p, c_void_p, c_int64)(address("few"))
        self._inputs = list(program.inputs)
        self._work = len(program.operations) + sum(map(len, program.outputs))
        self._row_bytes = 8 * sum(program.inputs)
        self._outputs = sum(map(len, program.outputs))

    def few(self, packed: bytes, rows: int) -> Any:
        """What `many` gives, as a bare buffer, for float64 inputs that lie end to end."""
        if len(packed) != rows * self._row_bytes:
            raise ValueError(f"expected {rows * self._row_bytes} bytes, not {len(packed)}")
        out = (c_double * (rows * self._outputs))()
        self._few(packed, out, rows)
        return out

    def many(self, inputs: Sequence[Array], threads: int | None = None) -> Array:
        """The output arrays, end to end, for inputs of shape (*batch, length) in any layout."""
        batch = inputs[0].shape[:-1]
        if [array.shape for array in inputs] != [(*batch, n) for n in self._inputs]:
            raise ValueError(f"expected one batch of rows of lengths {self._inputs}")
        total = inputs[0].size // self._inputs[0]
        out = np.empty(total * self._outputs)
        workers = total * self._work // _WORK_A_THREAD
        if workers > 1:
            workers = min(workers, threads or usable_cores())
        if workers <= 1:
            self._fill(inputs, out, 0, total)
            return out

        from concurrent.futures import ThreadPoolExecutor

        # Each thread goes through a share of its own, and then helps from the others' far ends. So
        # a core that is slowed holds nobody up, and two seldom wait for the same fresh page.
        spans = list(pairwise(np.linspace(0, total, workers * _SPANS + 1, dtype=int).tolist()))
        shares = [deque(spans[i : i + _SPANS]) for i in range(0, len(spans), _SPANS)]

        def work(own: int) -> None:
            for take in (shares[own].popleft, *(share.pop for share in shares)):
                while span := _next(take):
                    self._fill(inputs, out, *span)

        # The threads end with the call, so a fork never inherits a dead pool.
        with ThreadPoolExecutor(workers - 1) as pool:
            jobs = [pool.submit(work, own) for own in range(1, workers)]
            work(0)
        for job in jobs:
            job.result()
        return out

    def _fill(self, inputs: Sequence[Array], out: Array, start: int, stop: int) -> None:
        ready = all(array.flags.c_contiguous and array.dtype == float for array in inputs)
        step = max(1, stop - start if ready else _COPIED_AT_ONCE // max(self._inputs))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            rows = [np.ascontiguousarray(rows_of(array, first, last), float) for array in inputs]
            table = (c_void_p * len(rows))(*[array.ctypes.data for array in rows])
            self._run(table, out.ctypes.data, out.size // self._outputs, first, last - first)


def rows_of(array: Array, first: int, last: int) -> Array:
    """Some rows of an array whose batch axes count as one, without copying the others."""
    try:
        return array.reshape((-1, array.shape[-1]), copy=False)[first:last]
    except ValueError:
        return array[np.unravel_index(np.arange(first, last), array.shape[:-1])]


def _next(take: Callable[[], tuple[int, int]]) -> tuple[int, int] | None:
    try:
        return take()
    except IndexError:
        return None


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
