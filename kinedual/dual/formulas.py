"""NumPy's functions that are formulas in the simpler ones."""

from collections import Counter
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .array import Dual, dual_or_plain, no_rule
from .functions import handles, view_by
from .stumpff import sin_over_angle


@handles(np.sinc)
def _sinc(x: Dual) -> Dual:
    return sin_over_angle(np.pi * x)


@handles(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    if len(condlist) != len(choicelist):
        raise ValueError("select needs as many choices as conditions")
    result = default
    # Backwards, so that the first condition that holds has the last word.
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        result = np.where(condition, choice, result)
    return result


@handles(np.linspace)
def _linspace(
    start: Any,
    stop: Any,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    axis: int = 0,
) -> Any:
    start, stop = dual_or_plain(start), dual_or_plain(stop)
    shares, step = np.linspace(0, 1, num, endpoint, retstep=True)
    shares = shares.reshape(-1, *[1] * max(start.ndim, stop.ndim))
    points = np.moveaxis(start * (1 - shares) + stop * shares, 0, axis)
    return (points, step * (stop - start)) if retstep else points


@handles(np.array_equal)
def _array_equal(a1: Any, a2: Any, equal_nan: bool = False) -> bool:
    a, b = dual_or_plain(a1), dual_or_plain(a2)
    if a.shape != b.shape:
        return False
    same = a == b
    if equal_nan:
        same = same | (np.isnan(a) & np.isnan(b))
    return bool(np.all(same))


@handles(np.interp)
def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    """At a knot, the line to its right counts."""
    x, xp, fp = map(dual_or_plain, (x, xp, fp))
    if xp.ndim != 1 or xp.shape != fp.shape or not xp.size:
        raise ValueError("interp needs xp and fp as two rows of one length")
    if period is not None:
        period = abs(period)
        # One period of sorted knots, with the last repeated before it and the first after it.
        knots = np.argsort(xp % period)[[-1, *range(len(xp)), 0]]
        turns = np.concatenate([[-1], np.zeros(len(xp)), [1]])
        return _interp(x % period, xp[knots] % period + period * turns, fp[knots])

    if isinstance(xp, Dual):
        knots_passed = (x[..., None] >= xp).sum(axis=-1)
    else:
        knots_passed = np.searchsorted(xp, x, "right")
    before = np.maximum(knots_passed - 1, 0)
    after = np.minimum(knots_passed, len(xp) - 1)
    # Beyond the ends both knots are the same, and the slope is 0 / 1.
    width = xp[after] - xp[before] + np.where(before == after, 1.0, 0.0)
    slope = (fp[after] - fp[before]) / width
    y = fp[before] + slope * (np.where(np.isinf(x), 0.0, x) - xp[before])
    if left is not None:
        y = np.where(x < xp[0], left, y)
    if right is not None:
        y = np.where(x > xp[-1], right, y)
    return y


@handles(np.einsum)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Each operand gets an axis for every label. A label is summed over after its last use."""
    if not isinstance(subscripts, str):
        raise no_rule("np.einsum with lists of axes")
    arrays = [dual_or_plain(operand) for operand in operands]
    # NumPy checks the subscripts against the shapes.
    shape = np.einsum(subscripts, *(np.broadcast_to(False, a.shape) for a in arrays)).shape
    if len(arrays) == 1:
        view = view_by(partial(np.einsum, subscripts), arrays[0])
        if view is not None:
            return view
    inputs, output = _split_subscripts(subscripts)
    terms = [_labels(term, array.ndim) for term, array in zip(inputs, arrays, strict=True)]
    kept = _labels(output, len(shape))
    labels = list(dict.fromkeys(chain(kept, *terms)))  # Each once, with the output's first.

    total: Any = 1.0
    for i, (array, term) in enumerate(zip(arrays, terms, strict=True)):
        grids = [
            np.arange(length).reshape([length if other == label else 1 for other in labels])
            for label, length in zip(term, array.shape, strict=True)
        ]
        total = total * array[tuple(grids)]
        used_last_here = set(term).difference(kept, *terms[i + 1 :])
        total = total.sum(tuple(map(labels.index, used_last_here)), keepdims=True)
    return total.reshape(shape)


def _split_subscripts(subscripts: str) -> tuple[list[str], str]:
    """The subscripts of each operand of np.einsum, and those of its result."""
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:  # The result then has the labels that occur once, in alphabetical order.
        counts = Counter(filter(str.isalpha, inputs))
        output = "..." + "".join(sorted(label for label in counts if counts[label] == 1))
    return inputs.split(","), output


def _labels(term: str, ndim: int) -> list[str | int]:
    """One label for each axis. Those of an ellipsis count back from its end."""
    before, _, after = term.partition("...")
    return [*before, *range(len(before) + len(after) - ndim, 0), *after]
