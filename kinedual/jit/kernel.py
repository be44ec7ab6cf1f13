"""Kernel: a trace in machine code, called on arrays from one thread or several."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_double, c_int64, c_void_p
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..arguments import Array
from .emit import module_text
from .machine import Target, host, load_engine
from .trace import Trace

FLOAT = np.dtype(float)

# Up to this many elements in and out, copying the inputs is quicker than finding where they are.
_FEW_ELEMENTS = 10_000
_COPIED_AT_ONCE = 2**15  # Elements of a strided or broadcast input; they stay in the cache.
_WORK_PER_THREAD = 10**7  # Rows times operations. With less, starting it costs more than it saves.
_SPANS_PER_THREAD = 8
_USUAL_REPEATS = 10  # Of an iteration.
# LLVM's time grows faster than a trace. Past this many operations it is hurried, and takes a
# fifth of the time for code of half the speed.
_LONG_TRACE = 20_000


class Kernel:
    """A trace in machine code. It has no state, so any number of threads may call it.

    Its result is one flat buffer, in which the outputs lie end to end, each with all of its rows.
    """

    def __init__(self, trace: Trace, target: Target | None = None, may_hurry: bool = True) -> None:
        """Unless it may hurry, LLVM makes the fastest code even of a long trace."""
        hurried = may_hurry and len(trace.operations) > _LONG_TRACE
        target = target or host()
        self._engine = load_engine(module_text(trace, target.width), target, self, hurried)
        address = self._engine.get_function_address
        self._run = CFUNCTYPE(None, c_void_p, c_void_p, c_int64, c_int64, c_int64)(address("run"))
        # A few rows take less time than releasing the interpreter's lock and winning it back.
        self._few = PYFUNCTYPE(None, c_char_p, c_void_p, c_int64)(address("few"))
        self.one_address: int = address("one")  # For `native.py`,
        self.native_calls = c_int64()  # whose calls the cache does not see.

        self.shapes = trace.shapes  # Of each output, for one row.
        self._input_lengths = list(trace.inputs)
        self._input_bytes = FLOAT.itemsize * sum(trace.inputs)  # For one row, as are the next two.
        self._output_size = sum(map(len, trace.outputs))
        self._work = len(trace.operations) * min(trace.repeats, _USUAL_REPEATS) + self._output_size
        self._one_row = c_double * self._output_size
        self.row_sizes = sum(trace.inputs), self._output_size
        self.few_rows = _FEW_ELEMENTS // sum(self.row_sizes)

    def __call__(self, inputs: Sequence[Array], threads: int | None = None) -> Array:
        """The outputs for float64 inputs of shape (*batch, length), in any layout."""
        rows = inputs[0].size // self._input_lengths[0]
        if rows <= self.few_rows:
            packed = b"".join([array.tobytes() for array in inputs])
            return np.frombuffer(self.on_bytes(packed, rows), FLOAT)

        batch = inputs[0].shape[:-1]
        if [array.shape for array in inputs] != [(*batch, n) for n in self._input_lengths]:
            raise ValueError(f"expected one batch of rows of lengths {self._input_lengths}")
        out = np.empty(rows * self._output_size)
        workers = rows * self._work // _WORK_PER_THREAD
        if workers > 1:
            workers = min(workers, threads or usable_cores())
        if workers > 1:
            _share_out(partial(self._fill, inputs, out), rows, workers)
        else:
            self._fill(inputs, out, 0, rows)
        return out

    def on_stacks(self, stacks: Sequence[Array]) -> Array:
        """The same, for inputs that come in stacks, each of shape (inputs, rows, length).

        Finding where an array lies takes a microsecond or two, and here that is done once a stack.
        """
        rows = stacks[0].shape[1]
        if rows <= self.few_rows:
            packed = b"".join([stack.tobytes() for stack in stacks])
            return np.frombuffer(self.on_bytes(packed, rows), FLOAT)

        starts: list[int] = []
        lengths: list[int] = []
        for stack in stacks:
            count, own_rows, length = stack.shape
            if own_rows == rows and stack.dtype == FLOAT and stack[0].flags.c_contiguous:
                first, stride = stack.ctypes.data, stack.strides[0]
                starts += [first + i * stride for i in range(count)]
                lengths += [length] * count
        if lengths != self._input_lengths or rows * self._work > _WORK_PER_THREAD:
            return self([array for stack in stacks for array in stack])
        out = np.empty(rows * self._output_size)
        self._run((c_void_p * len(starts))(*starts), out.ctypes.data, rows, 0, rows)
        return out

    def on_bytes(self, packed: bytes, rows: int) -> Any:
        """The outputs as a bare buffer, for up to `few_rows` rows of float64 inputs, end to end."""
        if len(packed) != rows * self._input_bytes:
            raise ValueError(f"expected {rows * self._input_bytes} bytes, not {len(packed)}")
        out = self._one_row() if rows == 1 else (c_double * (rows * self._output_size))()
        self._few(packed, out, rows)
        return out

    def _fill(self, inputs: Sequence[Array], out: Array, start: int, stop: int) -> None:
        """Compute the rows from start to stop."""
        if all(array.flags.c_contiguous and array.dtype == FLOAT for array in inputs):
            step = max(1, stop - start)
        else:
            step = max(1, _COPIED_AT_ONCE // max(self._input_lengths))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            rows = [np.ascontiguousarray(rows_of(array, first, last), FLOAT) for array in inputs]
            table = (c_void_p * len(rows))(*[array.ctypes.data for array in rows])
            self._run(table, out.ctypes.data, out.size // self._output_size, first, last - first)


def rows_of(array: Array, first: int, last: int) -> Array:
    """Some rows of an array whose batch axes count as one, without copying the others."""
    try:
        return array.reshape((-1, array.shape[-1]), copy=False)[first:last]
    except ValueError:
        return array[np.unravel_index(np.arange(first, last), array.shape[:-1])]


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _share_out(fill: Callable[[int, int], None], rows: int, workers: int) -> None:
    """Call fill(start, stop) on spans that cover the rows, from several threads.

    Each thread goes through a share of its own, and then helps from the others' far ends. So a
    core that is slowed holds nobody up, and two seldom wait for the same fresh page.
    """
    from concurrent.futures import ThreadPoolExecutor

    edges = np.linspace(0, rows, workers * _SPANS_PER_THREAD + 1, dtype=int).tolist()
    spans = list(pairwise(edges))
    firsts = range(0, len(spans), _SPANS_PER_THREAD)
    shares = [deque(spans[first : first + _SPANS_PER_THREAD]) for first in firsts]

    def fill_until_empty(take_span: Callable[[], tuple[int, int]]) -> None:
        while True:
            try:
                start, stop = take_span()
            except IndexError:
                return
            fill(start, stop)

    def work(worker: int) -> None:
        fill_until_empty(shares[worker].popleft)
        for share in shares:
            fill_until_empty(share.pop)

    # The threads end with the call, so a fork never inherits a dead pool.
    with ThreadPoolExecutor(workers - 1) as pool:
        jobs = [pool.submit(work, worker) for worker in range(1, workers)]
        work(0)
    for job in jobs:
        job.result()
