"""Running a function written for one point on a batch of dual points."""

import warnings
from collections.abc import Callable, Sequence
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import unwrap, wrap
from ..dual.lanes import Call, LanesDisagree, NanAtKinks
from ..errors import InputError
from .calling import called
from .compiled import Compiled
from .guards import check_guard

Function = Callable[[Any], Any]

ELEMENTS_AT_ONCE = 2**15  # Keeps a function's temporary arrays in the cache.


class _Run(NamedTuple):
    """A function's parts at a row of points, and the points that need a second look."""

    parts: Array
    suspects: dict[str, list[int]]  # By the line of code that may be a guard.
    kinks: dict[str, list[int]]  # By the function that may be at its kink.


def evaluate(
    f: Function, parts: Sequence[Array], point_ndim: int, new_epsilon: type[Call] = Call
) -> Array:
    """The parts of f at each dual point.

    Every part has the shape (*batch, *point), and the result (order + 1, *batch, *out).
    """
    if not callable(f):
        raise InputError(f"the function must be callable, not {type(f).__name__}.")
    split = parts[0].ndim - point_ndim
    batch, point = parts[0].shape[:split], parts[0].shape[split:]
    count = prod(batch)
    if not count:
        with np.errstate(all="ignore"):  # One made-up point, only to learn the result's shape.
            sample = evaluate(f, [np.ones(point, part.dtype) for part in parts], point_ndim)
        return np.empty((len(parts), *batch, *sample.shape[1:]), sample.dtype)

    points = [part.reshape(count, *point) for part in parts]
    if not isinstance(f, Compiled) or any(part.dtype != float for part in parts):
        result = _on_duals(f, points, new_epsilon)
    else:
        result, sound = f.at_points(points)
        if not sound.all():
            rest = [part[~sound] for part in points]
            result[:, ~sound] = _on_duals(f.on_duals, rest, new_epsilon)
    return result.reshape(len(parts), *batch, *result.shape[2:])


def _on_duals(f: Function, points: Sequence[Array], new_epsilon: type[Call]) -> Array:
    """The parts of f at a row of points, with a warning if a guard or a kink has spoilt them."""
    result, suspects, kinks = _in_lanes(f, points, new_epsilon)
    for place, where in suspects.items():
        check_guard(lambda x: _in_lanes(f, x, Call).parts, [part[where] for part in points], place)
    for name, where in kinks.items():
        with np.errstate(all="ignore"):
            marked = _in_lanes(f, [part[where] for part in points], NanAtKinks).parts
        if np.isnan(marked).any():
            message = f"{name} is at its kink, where this derivative may not exist"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
    return result


def _in_lanes(f: Function, parts: Sequence[Array], new_epsilon: type[Call]) -> _Run:
    """The run of f on a row of points, in as few calls as its branches allow."""
    count, *point = parts[0].shape
    rows = [part.reshape(count, prod(point)).T for part in parts]
    step = max(1, ELEMENTS_AT_ONCE // prod(point))
    if count * prod(point) > ELEMENTS_AT_ONCE // 4:
        _keep_freed_memory()
    pending = [np.arange(start, min(start + step, count)) for start in range(0, count, step)]
    result, suspects, kinks = None, dict[str, list[int]](), dict[str, list[int]]()
    while pending:
        group, epsilon = pending.pop(), new_epsilon()
        data = np.array(rows if len(group) == count else [row[:, group] for row in rows], order="C")
        try:
            y = unwrap(called(f, wrap(data.reshape(len(parts), *point, -1), epsilon)))
        except LanesDisagree as diverged:
            if diverged.epsilon is not epsilon:
                raise
            pending += [group[lanes] for lanes in diverged.groups]
            continue
        y = y.transpose(0, -1, *range(1, y.ndim - 1))
        if result is None:
            result = np.empty((len(parts), count, *y.shape[2:]), y.dtype)
        if y.shape[2:] != result.shape[2:]:
            raise InputError(
                f"the function returned shape {result.shape[2:]} at one point and {y.shape[2:]} "
                "at another; every branch must return the same shape."
            )
        result = result.astype(np.result_type(result, y), copy=False)
        result[:, group] = y
        for place, lanes in epsilon.suspects.items():
            suspects.setdefault(place, []).extend(group[lanes].tolist())
        for name in epsilon.kinks:
            kinks.setdefault(name, []).extend(group.tolist())
    assert result is not None
    return _Run(result, suspects, kinks)


@cache
def _keep_freed_memory() -> None:
    """Free one large array, untouched, as most long-running programs have done by themselves.

    Until then glibc hands each large temporary back to the system, and the page faults on the next
    take longer than the arithmetic.
    """
    np.empty(64 * ELEMENTS_AT_ONCE)
