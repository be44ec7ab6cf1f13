"""The curve of a recording."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..smoothing.fitting import LEAST_SAMPLES, smoothed
from .curves import Curve, checked_samples, spline_parts


def of_samples(
    t: Any, q: Any, qd: Any, qdd: Any, cutoff: float | None, names: Sequence[str] | None = None
) -> Curve:
    """The smooth curve of samples, with notes on what it left out."""
    t, values = checked_samples(t, q, qd, qdd, least=LEAST_SAMPLES)
    names = names or [f"column {j}" for j in range(values[0].shape[1])]
    spline, cutoff, gaps, notes, doubts = smoothed(t, values, cutoff, names)
    inner = spline.t[(spline.t > t[0]) & (spline.t < t[-1])]
    knots = np.unique(np.concatenate([t[[0, -1]], inner, gaps.ravel()]))
    curve = Curve(partial(spline_parts, spline, spline.k), t[[0, -1]], knots, density=2)
    return replace(curve, cutoff=cutoff, gaps=gaps, notes=notes, doubts=doubts)
