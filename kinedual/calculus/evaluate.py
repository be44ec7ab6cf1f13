"""Running a function written for one point on a batch of dual points."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from ..arguments import Array
from ..dual.array import FILL_ADVICE, Dual, lifted, unwrap, wrap
from ..dual.lanes import Diverged
from ..errors import InputError

Function = Callable[[Any], Any]

_ELEMENTS_AT_ONCE = 2**15  # Keeps a function's temporary arrays in the cache.


def evaluate(
    f: Function, parts: Sequence[Array], point_ndim: int, new_epsilon: type = object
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

    rows = [part.reshape(count, prod(point)).T for part in parts]
    step = max(1, _ELEMENTS_AT_ONCE // prod(point))
    pending = [np.arange(start, min(start + step, count)) for start in range(0, count, step)]
    result = None
    while pending:
        group, epsilon = pending.pop(), new_epsilon()
        data = np.array(rows if len(group) == count else [row[:, group] for row in rows], order="C")
        try:
            y = unwrap(called(f, wrap(data.reshape(len(parts), *point, -1), epsilon)))
        except Diverged as diverged:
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
    assert result is not None
    return result.reshape(len(parts), *batch, *result.shape[2:])


def called(f: Function, x: Dual) -> Dual:
    """f(x) as one Dual, whichever form f returns it in."""
    try:
        y = f(x)
    except ValueError as error:
        if "setting an array element with a sequence" not in str(error) or "shape" in str(error):
            raise
        raise InputError(f"the function put a Dual into a float array. {FILL_ADVICE}") from error
    except TypeError as error:
        error.add_note(
            "kinedual ran the function on Duals. Build poses with kd.htm, pass an SE3 as its .A, "
            "and wrap an array that mixes Duals and numbers in kd.asdual."
        )
        raise
    return lifted(y, x, "the function's result")
