"""Running a function written for one point on a batch of dual points."""

import warnings
from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import unwrap, wrap
from ..dual.lanes import Call, LanesDisagree, NanAtKinks
from ..errors import InputError
from ..memory import keep_freed_memory
from .calling import call_on_dual
from .compiled import Compiled
from .guards import check_guard

Function = Callable[[Any], Any]

ELEMENTS_AT_ONCE = 2**15  # Keeps a function's temporary arrays in the cache.


class _Evaluation(NamedTuple):
    """A function's parts at a row of points, and the indices of those that need a second look."""

    parts: Array
    suspects: dict[str, list[int]]  # By the line of code that may be a guard.
    kinks: dict[str, list[int]]  # By the function that may be at its kink.


def evaluate(
    f: Function, parts: Sequence[Array], point_ndim: int, call_type: type[Call] = Call
) -> Array:
    """The parts of f at each dual point.

    Every part has the shape (*batch, *point), and the result (order + 1, *batch, *out).
    Each run of f gets a new `call_type` as its ε.
    """
    if not callable(f):
        raise InputError(f"the function must be callable, not {type(f).__name__}.")
    batch_ndim = parts[0].ndim - point_ndim
    batch = parts[0].shape[:batch_ndim]
    point = parts[0].shape[batch_ndim:]
    count = prod(batch)
    if not count:
        with np.errstate(all="ignore"):  # One made-up point, only to learn the result's shape.
            sample = evaluate(f, [np.ones(point, part.dtype) for part in parts], point_ndim)
        return np.empty((len(parts), *batch, *sample.shape[1:]), sample.dtype)

    points = [part.reshape(count, *point) for part in parts]
    if not isinstance(f, Compiled) or any(part.dtype != float for part in parts):
        result = _on_duals(f, points, call_type)
    else:
        result, sound = f.at_points(points)
        if not sound.all():
            rest = [part[~sound] for part in points]
            result[:, ~sound] = _on_duals(f.on_duals, rest, call_type)
    return result.reshape(len(parts), *batch, *result.shape[2:])


def _on_duals(f: Function, points: Sequence[Array], call_type: type[Call]) -> Array:
    """The parts of f at a row of points, with a warning if a guard or a kink has spoilt them."""

    def parts_at(other_points: Sequence[Array]) -> Array:
        return _in_lanes(f, other_points, Call).parts

    evaluation = _in_lanes(f, points, call_type)
    for line, indices in evaluation.suspects.items():
        check_guard(parts_at, [part[indices] for part in points], line)
    for name, indices in evaluation.kinks.items():
        with np.errstate(all="ignore"):
            again = _in_lanes(f, [part[indices] for part in points], NanAtKinks)
        if np.isnan(again.parts).any():
            message = f"{name} is at its kink, where this derivative may not exist"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
    return evaluation.parts


def _in_lanes(f: Function, parts: Sequence[Array], call_type: type[Call]) -> _Evaluation:
    """Run f on a row of points, one in each lane, in as few calls as its branches allow."""
    count, *point_shape = parts[0].shape
    point_size = prod(point_shape)
    lanes_last = [part.reshape(count, point_size).T for part in parts]
    if count * point_size > ELEMENTS_AT_ONCE // 4:
        keep_freed_memory()
    step = max(1, ELEMENTS_AT_ONCE // point_size)
    pending = [np.arange(start, min(start + step, count)) for start in range(0, count, step)]

    result: Array | None = None
    suspects: dict[str, list[int]] = {}
    kinks: dict[str, list[int]] = {}
    while pending:
        group = pending.pop()  # The indices of the points that run together.
        call = call_type()
        chosen = lanes_last if len(group) == count else [part[:, group] for part in lanes_last]
        data = np.array(chosen, order="C").reshape(len(parts), *point_shape, -1)
        try:
            y = unwrap(call_on_dual(f, wrap(data, call)))
        except LanesDisagree as disagreement:
            if disagreement.epsilon is not call:
                raise
            pending += [group[lanes] for lanes in disagreement.groups]
            continue

        y = y.transpose(0, -1, *range(1, y.ndim - 1))  # (order + 1, lanes, *out)
        if result is None:
            result = np.empty((len(parts), count, *y.shape[2:]), y.dtype)
        if y.shape[2:] != result.shape[2:]:
            raise InputError(
                f"the function returned shape {result.shape[2:]} at one point and {y.shape[2:]} "
                "at another; every branch must return the same shape."
            )
        result = result.astype(np.result_type(result, y), copy=False)  # A branch may be complex.
        result[:, group] = y
        for line, lanes in call.suspects.items():
            suspects.setdefault(line, []).extend(group[lanes].tolist())
        for name in call.kinks:
            kinks.setdefault(name, []).extend(group.tolist())
    assert result is not None
    return _Evaluation(result, suspects, kinks)
