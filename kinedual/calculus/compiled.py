"""A user's function as machine code."""

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, update_wrapper
from itertools import accumulate, pairwise
from math import prod
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, dual_or_plain, is_recorded, lifted, unwrap, wrap_like
from ..errors import InputError
from ..jit.graph import Graph, Shape, replayed
from ..jit.kernel import compiling
from ..jit.recording import record
from ..jit.stages import Plan
from ..jit.symbols import CannotCompile
from .calling import called


def compile(f: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, as machine code under any calculus function or `from_function`.

    f runs once for each shape of its arguments, on stand-ins that record what it does. So the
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
        self._f, self._name = f, getattr(f, "__name__", "the function")
        self._graphs: dict[tuple[Shape, ...], Graph] = {}
        self._plans: dict[Any, Plan] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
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
        if x.dtype == float and not is_recorded(x):
            y, sound = self._run(shapes, unwrap(x).mT if isinstance(x, Dual) else x[None, None])
            if sound.all():
                return wrap_like(np.moveaxis(y, 1, -1), x) if isinstance(x, Dual) else y[0, 0]
        if not isinstance(x, Dual):
            return replayed(self._graph(shapes), x)
        plain = np.repeat([not isinstance(v, Dual) for v in values], [v.size for v in values])
        return lifted(replayed(self._graph(shapes), x, plain), x)

    def at_points(self, parts: Sequence[Array]) -> tuple[Array, Array]:
        """The parts at a row of real points, and where they hold. The rest need `on_duals`."""
        return self._run((parts[0].shape[1:],), [part.reshape(len(part), -1) for part in parts])

    def on_duals(self, x: Dual) -> Any:
        """The function as it was recorded, with no machine code."""
        return replayed(self._graph((x.shape,)), x.reshape(-1))

    def _run(self, shapes: tuple[Shape, ...], parts: Any) -> tuple[Array, Array]:
        graph, given = self._graph(shapes), len(parts)
        while given > 1 and not any(parts[given - 1].strides) and not parts[given - 1][0, 0]:
            given -= 1  # Rates that were left out cost no arithmetic.
        key = shapes, len(parts), given
        if key not in self._plans:
            with compiling, self._explained():
                self._plans[key] = self._plans.get(key) or Plan(graph, len(parts), given)
        y, sound = self._plans[key](parts[:given])
        return y.reshape(*y.shape[:2], *graph[next(reversed(graph))].shape), sound

    def _graph(self, shapes: tuple[Shape, ...]) -> Graph:
        if shapes not in self._graphs:
            ends = list(accumulate(map(prod, shapes), initial=0))

            def of_flat(x: Dual) -> Any:
                spans = zip(pairwise(ends), shapes, strict=True)
                return self._f(*(x[a:b].reshape(shape) for (a, b), shape in spans))

            with self._explained():
                self._graphs.setdefault(shapes, record(partial(called, of_flat), ends[-1]))
        return self._graphs[shapes]

    @contextmanager
    def _explained(self) -> Iterator[None]:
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


def _argument(value: Any) -> Any:
    """A Dual or an array. Other precisions than double are kept, for finite differences."""
    if isinstance(value, np.ndarray) and value.dtype.kind not in "biuOUSMm":
        return value
    return dual_or_plain(value, "the argument")
