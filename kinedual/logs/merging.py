"""One row for all the joints, where they were published apart."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..robot.serial import SerialChain
from ..smoothing.pspline import GAP_STEPS
from ..smoothing.rows import usual_step
from .mending import Dropped, Rows, in_order, turning_joints, unwrapped


class Publisher(NamedTuple):
    """The messages that give the same joints."""

    rows: Array  # A mask.
    joints: list[int]  # Those that no other gives more often.


def publishers(q: Array) -> list[Publisher]:
    """Where each joint comes from, the busiest source first. None if whole messages will do."""
    given = ~np.isnan(q)
    whole = given.all(axis=1)
    if (whole | ~given.any(axis=1)).all() or not given.any(axis=0).all():
        return []
    kinds, kind, counts = np.unique(given, axis=0, return_inverse=True, return_counts=True)
    best = (kinds * counts[:, None]).argmax(axis=0)
    if kinds[best].all(axis=1).any():
        return []
    busiest = sorted({*best.tolist()}, key=lambda k: (-counts[k], best.tolist().index(k)))
    return [Publisher(kind.ravel() == k, np.flatnonzero(best == k).tolist()) for k in busiest]


def merged(
    rows: Rows, sources: list[Publisher], arm: SerialChain, dropped: Dropped, notes: list[str]
) -> Rows:
    """Every joint at the times of the first source."""
    unused = ~np.any([source.rows for source in sources], axis=0)
    unused &= ~np.isnan(rows.values[0]).all(axis=1)
    dropped.add("from a rarer publisher of the same joints", rows.lines[unused].tolist())
    series = [_series(rows, source, dropped, notes) for source in sources]
    t, between = series[0].t, list[str]()
    values = {k: np.empty((len(t), arm.dof)) for k in rows.values}
    for source, own in zip(sources, series, strict=True):
        if not _same_stamps(t, own.t):
            turning = [i for i, j in enumerate(source.joints) if j in turning_joints(arm)]
            own = unwrapped(own, turning)[0]
            between += [arm.joint_names[j] for j in source.joints]
        for k, x in own.values.items():
            values[k][:, source.joints] = _at(t, own.t, x)
    notes.append(f"The joints come from {len(sources)} publishers, and were merged by time.")
    if between:
        notes.append(
            f"The stamps differ, so {listing(between, 7)} went through a cubic spline to those of "
            f"{arm.joint_names[sources[0].joints[0]]}."
        )
    lacking = np.isnan(values[0].sum(axis=1))
    return dropped.without(Rows(t, values, series[0].lines), lacking, "while a joint was silent")


def _series(rows: Rows, source: Publisher, dropped: Dropped, notes: list[str]) -> Rows:
    own = rows.only(source.rows)
    own = own._replace(values={k: x[:, source.joints] for k, x in own.values.items()})
    own = in_order(dropped.without(own, np.isnan(own.t), "with empty cells"), dropped, notes, False)
    if len(own.t) < 2:
        place = f"{dropped.place} {rows.lines[source.rows][0]}"
        raise InputError(f"{place} has a joint that is given at no other time.")
    return own


def _same_stamps(t: Array, own: Array) -> bool:
    return bool(np.isin(t[(t >= own[0]) & (t <= own[-1])], own).all())


def _at(t: Array, own: Array, values: Array) -> Array:
    """A source's values at other times; NaN beyond its ends and in its gaps."""
    from scipy.interpolate import CubicSpline

    result, known = np.full((len(t), values.shape[1]), np.nan), ~np.isnan(values).any(axis=1)
    own, values = own[known], values[known]
    if len(own) < 2:
        return result
    after = np.searchsorted(own, t).clip(0, len(own) - 1)
    exact = own[after] == t
    close = ~exact & (own[after] - own[after - 1] <= GAP_STEPS * usual_step(own))
    result[exact] = values[after[exact]]
    if close.any():
        result[close] = CubicSpline(own, values, extrapolate=False)(t[close])
    return result
