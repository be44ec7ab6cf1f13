"""A user's function as machine code."""

import inspect
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, update_wrapper
from itertools import accumulate, pairwise
from math import prod
from typing import Any, ParamSpec, TypeVar, overload

import numpy as np

from ..arguments import MAX_ORDER, Array
from ..dual.array import Dual, as_dual_like, dual_or_plain, is_traced, unwrap, wrap_like
from ..errors import InputError
from ..jit import native
from ..jit.graph import Graph, Shape, replay, result_shape
from ..jit.native import Entries, Entry, Signature, entry_of
from ..jit.pipeline import Pipeline, steps_of
from ..jit.polarised import Polarisation, polarised_pipeline
from ..jit.stages import PartCounts, stages_of
from ..jit.symbols import CannotCompile
from ..jit.tracer import graph_of
from .calling import call_on_dual

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=Array | Dual)


@overload
def compile(f: Callable[Arguments, Result]) -> Callable[Arguments, Result]: ...
@overload
def compile(f: Callable[Arguments, object]) -> Callable[Arguments, Any]: ...
def compile(f: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, as machine code under any calculus function or `from_function`.

    f runs once for each shape of its arguments, on stand-ins that trace what it does. So the
    values that it closes over are fixed then, and it must choose with `np.where`, not `if`.
    Code is made for each order when that is first asked for.

    Args:
        f: A pure NumPy function of real numbers or arrays, with a result of any shape.

    Returns:
        A function of the same arguments, plain or Duals, whose result is an array or
        a Dual.

    Raises:
        InputError: f is not callable, or is a method with no object. Or, when the result is first
            run, f branches on a value, uses an operation that has no compiled form, or is too long.
    """
    if not callable(f):
        raise InputError(f"the function must be callable, not {type(f).__name__}.")
    if inspect.isfunction(f) and next(iter(inspect.signature(f).parameters), None) == "self":
        raise InputError(f"compile a method with its object, as in kd.compile(obj.{f.__name__}).")
    return f if isinstance(f, Compiled) else Compiled(f)


class Compiled:
    """A function with its graphs, one for each shape of its arguments, and their machine code."""

    def __init__(self, f: Callable[..., Any]) -> None:
        update_wrapper(self, f, updated=())
        self._f = f
        self._name = getattr(f, "__name__", "the function")
        # These are not in the cache of kernels, which may forget: f is promised to run only once.
        self._graphs: dict[tuple[Shape, ...], Graph] = {}
        self._pipelines: dict[tuple[tuple[Shape, ...], PartCounts], Pipeline] = {}
        self._polarised: dict[tuple[int, tuple[int, ...]], Pipeline | None] = {}
        self._native_entries: dict[Hashable, Entry | None] = {}
        self._entry: Entries = [None]  # That for the shapes of the last call on plain numbers.
        self.state_entries: Entries = [None] * (MAX_ORDER + 1)  # Likewise for `kinematics`.

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if arguments and not named:
            result = native.call(self._entry, 0, arguments[0], arguments[1:])
            if result is not None:
                return result
        return self._call(arguments, named)

    def _call(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        if named:
            bound = inspect.signature(self._f).bind(*arguments, **named)
            if bound.kwargs:
                raise InputError(
                    f"give {self._name} its argument {min(bound.kwargs)!r} by position."
                )
            arguments = bound.args
        values = list(map(_argument, arguments))
        if not sum(value.size for value in values):
            raise InputError("a compiled function needs at least one number as an argument.")
        shapes = tuple(value.shape for value in values)
        x = np.concatenate([value.reshape(-1) for value in values])

        if not isinstance(x, Dual):
            if x.dtype == float:
                y, valid = self._run(shapes, [x[None]])
                self._entry[0] = self._native_entry(shapes, PartCounts(1, 1), y.shape[2:])
                if valid.all():
                    return y[0, 0]
            return replay(self._graph(shapes), x)

        if x.dtype == float and not is_traced(x):
            y, valid = self._run(shapes, list(unwrap(x).mT))  # Each lane is a point.
            if valid.all():
                return wrap_like(np.moveaxis(y, 1, -1), x)
        is_plain = [not isinstance(value, Dual) for value in values]
        plain_elements = np.repeat(is_plain, [value.size for value in values])
        return as_dual_like(replay(self._graph(shapes), x, plain_elements), x)

    def at_points(self, parts: Sequence[Array]) -> tuple[Array, Array]:
        """The parts at a row of real points, and where they are valid. The rest need `on_duals`."""
        return self._run((parts[0].shape[1:],), [part.reshape(len(part), -1) for part in parts])

    def along_vectors(self, stack: Array, polarisation: Polarisation) -> tuple[Array, Array] | None:
        """The derivative, and the points at which it is valid. None if that has no machine code.

        The stack is the point and the distinct vectors, (1 + vectors, *batch, m).
        """
        if stack.dtype != float or not stack.size:
            return None
        count, *batch, length = stack.shape
        graph = self._graph(((length,),))
        key = length, polarisation.repeats
        if key not in self._polarised:
            self._polarised[key] = polarised_pipeline(graph, polarisation)
        pipeline = self._polarised[key]
        if pipeline is None:
            return None
        (_, derivative), valid = pipeline(stack.reshape(count, -1, length))
        return derivative.reshape((*batch, *result_shape(graph))), valid.reshape(batch)

    def on_duals(self, x: Dual) -> Any:
        """The function as it was traced, with no machine code."""
        return replay(self._graph((x.shape,)), x.reshape(-1))

    def open_state_entry(self, parts: Sequence[Array], result: Shape) -> None:
        """Let states like this real one, which has just been run, take the native entry."""
        counts = _part_counts([part.reshape(1, -1) for part in parts])
        self.state_entries[len(parts) - 1] = self._native_entry((parts[0].shape,), counts, result)

    def _run(self, shapes: tuple[Shape, ...], parts: Sequence[Array]) -> tuple[Array, Array]:
        """The machine code's result for parts of shape (points, size), and where it is valid."""
        graph = self._graph(shapes)
        counts = _part_counts(parts)
        pipeline = self._pipelines.get((shapes, counts))
        if pipeline is None:
            with self._as_input_error():
                steps = steps_of(stages_of(graph), counts)
            pipeline = self._pipelines[shapes, counts] = Pipeline(graph, steps)
        y, valid = pipeline(parts[: counts.given])
        return y.reshape(*y.shape[:2], *result_shape(graph)), valid

    def _native_entry(
        self, shapes: tuple[Shape, ...], counts: PartCounts, result: Shape
    ) -> Entry | None:
        """From each given part of the arguments to all the result's, if one kernel does it all."""
        key = shapes, counts, result
        if key not in self._native_entries:
            kernel = self._pipelines[shapes, counts].only_kernel
            signature = Signature(
                shapes * counts.given, [(0, result)], optional=counts.given - 1, check=prod(result)
            )
            self._native_entries[key] = entry_of(kernel, signature) if kernel else None
        return self._native_entries[key]

    def _graph(self, shapes: tuple[Shape, ...]) -> Graph:
        """The graph of the function, with its arguments flat and end to end."""
        if shapes not in self._graphs:
            ends = list(accumulate(map(prod, shapes), initial=0))

            def of_flat(x: Dual) -> Any:
                spans = zip(pairwise(ends), shapes, strict=True)
                return self._f(*(x[start:stop].reshape(shape) for (start, stop), shape in spans))

            with self._as_input_error():
                self._graphs.setdefault(shapes, graph_of(partial(call_on_dual, of_flat), ends[-1]))
        return self._graphs[shapes]

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except CannotCompile as reason:
            raise InputError(f"{self._name} cannot be compiled: {reason}.") from reason.__cause__

    def __reduce__(self) -> Any:
        # Under a decorator, the function's name leads here and no longer to the function.
        named = getattr(sys.modules.get(self.__module__), self._name, None) is self
        return self._name if named else (compile, (self._f,))

    def __repr__(self) -> str:
        return f"kd.compile({self._f!r})"


def _part_counts(parts: Sequence[Array]) -> PartCounts:
    given = len(parts)
    while given > 1 and _is_left_out(parts[given - 1]):
        given -= 1
    return PartCounts(len(parts), given)


def _is_left_out(rate: Array) -> bool:
    """Whether this is the one zero, broadcast, that stands for a rate that was not given."""
    return not any(rate.strides) and rate[0, 0] == 0


def _argument(value: Any) -> Any:
    """A Dual or an array. Other precisions than double are kept, for finite differences."""
    if isinstance(value, np.ndarray) and value.dtype.kind not in "biuOUSMm":
        return value
    return dual_or_plain(value, "the argument")
