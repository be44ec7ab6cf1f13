"""A chain's pose, Jacobian and gradients: by a kernel where that pays, and else by NumPy.

Each formula is written once, for arrays and Duals. Its kernel is a recording of it.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, is_recorded, unwrap, wrap, wrap_like
from ..dual.series import Parts
from ..jit.kernel import Kernel, compiling
from ..jit.recording import record
from ..jit.symbols import MAX_OPERATIONS, CannotCompile
from ..jit.trace import Rows, trace
from ..jit.unrolling import Unrolling, jets, rows
from .backends import CACHED_KERNELS, FEW_STATES
from .geometry import Geometry
from .gradients import motion_gradients
from .sweep import sweep, upright

# NumPy's time and LLVM's both grow with the products of parts in a formula, so for any of them:
_PRICE = 20_000  # Compiling takes as long as NumPy does for this many states,
_CALL = 150  # and each call of NumPy takes as long as this many more.
_CHEAP = 250  # Up to this many products compile within about a second.
_LEAST_OPERATIONS = 10  # For each product, in any but a trivial chain.
_FLOAT = np.dtype(float)


class Question(NamedTuple):
    """A formula of the state, and what then to make of its parts and the state's, if anything."""

    formula: Callable[[Geometry, Any], Any]
    finish: Callable[[Parts, Parts], Parts] | None = None


def _swept(geometry: Geometry, x: Any) -> Any:
    """A motion's numbers in one row, from q and its rates in one row."""
    columns, dof = [x[..., i] for i in range(x.shape[-1])], geometry.dof
    q = [columns[i : i + dof] for i in range(0, len(columns), dof)]
    entries = [entry for row in sweep(upright(geometry), q) for entry in row]
    result = np.zeros_like(x, shape=(*x.shape[:-1], len(entries)))
    for i, entry in enumerate(entries):
        result[..., i] = entry
    return result


POSE = Question(Geometry.pose)
POSITION = Question(lambda geometry, q: geometry.pose(q)[..., :3, 3])
JACOBIAN = Question(lambda geometry, q: geometry.pose_and_jacobian(q)[1])
GRADIENTS = Question(JACOBIAN.formula, motion_gradients)
MOTION = Question(_swept)


class Answerer:
    """One question to one chain, for a state of `count` parts that are `width` numbers each."""

    def __init__(self, question: Question, geometry: Geometry, count: int, width: int) -> None:
        self.question, self.geometry, self.count, self.width = question, geometry, count, width
        self.products = (
            len(geometry.steps) * comb(count + 1, 2) * comb(width // geometry.dof + 1, 2)
        )
        self.spent = 0  # On NumPy so far, counted in states.
        self.kernel: Kernel | None = None
        self.shape: tuple[int, ...] = ()  # Of one part of the answer for one state.
        self.obstacle = ""  # Why there can be no kernel.

    def __call__(self, parts: Any, eager: bool = True, threads: int | None = None) -> Array:
        """The answer's parts, for the state's, (count, ..., width).

        An eager caller gets a cheap kernel at once. So a control loop meets no pause after its
        first call, and the same call always gives the same last digit.
        """
        if any(part.dtype != _FLOAT for part in parts):
            return self.by_numpy(parts)
        if not self.kernel and not self.obstacle:
            self.spent += _CALL + parts[0].size // self.width
            if (eager and self.products <= _CHEAP) or self.spent >= _PRICE:
                self.compile()
        if not self.kernel:
            return self.by_numpy(parts)
        shape = (self.count, *parts[0].shape[:-1], *self.shape)
        if parts[0].size > FEW_STATES * self.width:
            return self.kernel.many(parts, threads).reshape(shape)
        packed = b"".join([part.tobytes() for part in parts])
        return np.ndarray(shape, _FLOAT, self.kernel.few(packed, parts[0].size // self.width))

    def by_numpy(self, parts: Any) -> Array:
        formula, finish = self.question
        if self.count == 1:
            return formula(self.geometry, parts[0])[None]
        y = unwrap(formula(self.geometry, wrap(np.asarray(parts)[..., None], None)))[..., 0]
        return np.array(finish(list(y), parts)) if finish else y

    def compile(self) -> None:
        with compiling:
            if self.kernel or self.obstacle:
                return
            try:
                if self.products * _LEAST_OPERATIONS > MAX_OPERATIONS:
                    raise CannotCompile(f"it would take over {MAX_OPERATIONS:,} operations")
                self.kernel = Kernel(trace(self._on_symbols, [self.width] * self.count))
            except CannotCompile as reason:
                self.obstacle = str(reason)

    def _on_symbols(self, q: Rows) -> Rows:
        formula, finish = self.question
        graph = record(partial(formula, _tidy(self.geometry)), self.width)
        self.shape = graph[max(graph)].shape
        y = rows(Unrolling(self.count).run(graph, {0: jets(q, self.count)}), self.count)
        # Folding must not hide a NaN in the state: x − x is zero for every other x.
        spoilers = list(accumulate(sum(row) - sum(row) for row in q))
        if finish:
            arrays = [np.array(row, object).reshape(self.shape) for row in y]
            y = [list(part.flat) for part in finish(arrays, [np.array(row, object) for row in q])]
            spoilers = spoilers[-1:] * self.count
        return [[x + spoiler for x in row] for row, spoiler in zip(y, spoilers, strict=True)]


answerer = lru_cache(CACHED_KERNELS)(Answerer)


def answer(question: Question, geometry: Geometry, q: Any, eager: bool = True) -> Any:
    """The answer at a checked state, (..., width). It is a Dual if the state is."""
    if not isinstance(q, Dual):
        return answerer(question, geometry, 1, q.shape[-1])([q], eager)[0]
    if is_recorded(q):
        return question.formula(_tidy(geometry), q)
    return on_dual(partial(answerer(question, geometry, q.order + 1, q.shape[-1]), eager=eager), q)


def on_dual(of_parts: Callable[[Array], Array], q: Dual) -> Dual:
    """A function of parts, applied to a Dual with its lanes as one more batch axis."""
    return wrap_like(np.moveaxis(of_parts(np.moveaxis(unwrap(q), -1, 1)), 1, -1), q)


def quick_answer(question: Question, geometry: Geometry, q: Any) -> Any:
    """The answer at one state of float64, in few steps, if its kernel is there. Or else None."""
    dof = geometry.dof
    if type(q) is np.ndarray:
        if q.shape == (dof,) and q.dtype is _FLOAT:
            own = answerer(question, geometry, 1, dof)
            if own.kernel:
                return np.ndarray(own.shape, _FLOAT, own.kernel.few(q.tobytes(), 1))
    elif type(q) is Dual:
        data = unwrap(q)
        if data.shape[1:] == (dof, 1) and data.dtype is _FLOAT:
            own = answerer(question, geometry, len(data), dof)
            if own.kernel:
                out = own.kernel.few(data.tobytes(), 1)
                return wrap_like(np.ndarray((own.count, *own.shape, 1), _FLOAT, out), q)
    return None


@lru_cache(CACHED_KERNELS)
def _tidy(geometry: Geometry) -> Geometry:
    """The same chain, with as many exact zeros and ones as it can have."""
    return Geometry(*upright(geometry), geometry.angular)
