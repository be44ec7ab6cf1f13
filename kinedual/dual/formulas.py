"""NumPy's functions that are formulas in the simpler ones."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from .array import Dual, dual_or_plain, no_rule
from .functions import handles, viewed
from .stumpff import stumpff


@handles(np.sinc)
def _sinc(x: Dual) -> Dual:
    return stumpff(1, np.square(np.pi * x))


@handles(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    if len(condlist) != len(choicelist):
        raise ValueError("select needs as many choices as conditions")
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = np.where(condition, choice, default)
    return default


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
    return a.shape == b.shape and bool(np.all((a == b) | (equal_nan & np.isnan(a) & np.isnan(b))))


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
        ranks = np.argsort(xp % period)[[-1, *range(len(xp)), 0]]
        turns = np.concatenate([[-1], np.zeros(len(xp)), [1]])
        return _interp(x % period, xp[ranks] % period + period * turns, fp[ranks])
    if isinstance(xp, Dual):
        passed = (x[..., None] >= xp).sum(axis=-1)
    else:
        passed = np.searchsorted(xp, x, "right")
    before, after = np.maximum(passed - 1, 0), np.minimum(passed, len(xp) - 1)
    slope = (fp[after] - fp[before]) / (xp[after] - xp[before] + (before == after))
    y = fp[before] + slope * (np.where(np.isinf(x), 0.0, x) - xp[before])
    y = y if left is None else np.where(x < xp[0], left, y)
    return y if right is None else np.where(x > xp[-1], right, y)


@handles(np.einsum)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Each operand gets an axis for every label. A label is summed over after its last use."""
    if not isinstance(subscripts, str):
        raise no_rule("np.einsum with lists of axes")
    arrays = [dual_or_plain(operand) for operand in operands]
    # NumPy checks the subscripts against the shapes.
    shape = np.einsum(subscripts, *(np.broadcast_to(False, a.shape) for a in arrays)).shape
    if len(arrays) == 1 and (view := viewed(partial(np.einsum, subscripts), *arrays)) is not None:
        return view
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    if not arrow:
        counts = Counter(filter(str.isalpha, given))
        wanted = "..." + "".join(sorted(label for label in counts if counts[label] == 1))
    terms = [_labels(term, a.ndim) for term, a in zip(given.split(","), arrays, strict=True)]
    kept = _labels(wanted, len(shape))
    labels = list(dict.fromkeys([*kept, *(label for term in terms for label in term)]))

    total: Any = 1.0
    for i, (array, term) in enumerate(zip(arrays, terms, strict=True)):
        grids = [
            np.arange(length).reshape([length if other == label else 1 for other in labels])
            for label, length in zip(term, array.shape, strict=True)
        ]
        total = total * array[tuple(grids)]
        spent = set(term).difference(kept, *terms[i + 1 :])
        total = total.sum(tuple(map(labels.index, spent)), keepdims=True)
    return total.reshape(shape)


def _labels(term: str, ndim: int) -> list[str | int]:
    """One label for each axis. Those of an ellipsis count back from its end."""
    before, _, after = term.partition("...")
    return [*before, *range(len(before) + len(after) - ndim, 0), *after]
