"""The quantities that limits bound, as functions of time, and the search for their peaks."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..chain.motion import vectors_of
from ..chain.serial import SerialChain
from ..quantities import RATES, TOOL_QUANTITIES
from ..trajectory.curves import Curve
from .sampling import Grid, sampled

Key = tuple[str, str]  # A subject and a quantity.

_PRECISION = 1e-12
_HALVINGS = 40


class Highest(NamedTuple):
    """A signal's largest value, and when."""

    value: float
    time: float


def keys(arm: SerialChain) -> list[Key]:
    """The signals in the order of their rows. A position has two: itself, and its negative."""
    joint = [(name, kind) for kind in ("position", "-position", *RATES) for name in arm.joint_names]
    return [("tool", quantity) for quantity in TOOL_QUANTITIES] + joint


def signals(arm: SerialChain, q: Array) -> tuple[Array, Array]:
    """The value and the slope of every signal, (signals, n), from parts of q up to order 5."""
    linear, angular = vectors_of(arm.motion(*q))
    vectors = np.concatenate([linear[1:], angular]).reshape(2, 5, -1, 3)
    norms = np.sqrt(np.einsum("aknx,aknx->akn", vectors[:, :4], vectors[:, :4]))
    growth = np.einsum("aknx,aknx->akn", vectors[:, :4], vectors[:, 1:]) / (norms + 1e-300)
    q = np.ascontiguousarray(q.mT)
    values = [*norms, q[0], -q[0], *np.abs(q[1:5])]
    slopes = [*growth, q[1], -q[1], *(np.sign(q[1:5]) * q[2:])]
    return np.concatenate(values), np.concatenate(slopes)


def highest(arm: SerialChain, curve: Curve, grid: Grid) -> dict[Key, Highest]:
    """Each signal's peak, by halving every interval whose tangents reach above the best so far."""
    rows = np.arange(len(keys(arm)))
    best, when = np.full(len(rows), -np.inf), np.zeros(len(rows))

    def measured(samples: Grid) -> Array:
        values, slopes = signals(arm, sampled(curve, samples))
        top = values.argmax(axis=1)
        higher = values[rows, top] > best
        best[higher], when[higher] = values[rows, top][higher], samples.t[top][higher]
        return np.array([values, slopes])

    def promising(h: Array, left: Array, right: Array) -> Array:
        bar = (best + _PRECISION * np.abs(best) + 1e-14)[:, None]
        return ((left[0] + h * left[1] > bar) | (right[0] - h * right[1] > bar)).any(axis=0)

    for chunk in grid.chunks():
        ends = measured(chunk)
        a, b, left, right = chunk.t[:-1], chunk.t[1:], ends[..., :-1], ends[..., 1:]
        keep = chunk.joined
        for _ in range(_HALVINGS):
            keep = keep & promising(b - a, left, right) & (b - a > 4 * curve.nudge)
            if not keep.any():
                break
            a, b, left, right = a[keep], b[keep], left[..., keep], right[..., keep]
            t = (a + b) / 2
            middle = measured(Grid(t, np.zeros(len(t))))
            a, b, keep = np.concatenate([a, t]), np.concatenate([t, b]), np.array(True)
            left, right = np.concatenate([left, middle], 2), np.concatenate([middle, right], 2)
    return dict(zip(keys(arm), map(Highest, best.tolist(), when.tolist()), strict=True))
