"""One row for all the joints, where they were published apart."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..robot.manipulator import Manipulator
from ..smoothing.pspline import GAP_STEPS
from ..smoothing.rows import usual_step
from .mending import DroppedRows, Rows, put_in_order
from .wrapping import turning_joints, unwrap_angles


class Publisher(NamedTuple):
    """The messages that give the same joints."""

    rows: Array  # A mask.
    joints: list[int]  # Those that no other gives more often.


def find_publishers(q: Array) -> list[Publisher]:
    """Where each joint comes from, the busiest first. Empty if whole messages will do."""
    given = ~np.isnan(q)
    all_or_none = given.all(axis=1) | ~given.any(axis=1)
    if all_or_none.all() or not given.any(axis=0).all():
        return []
    # A publisher is known by its pattern: which joints its messages have.
    patterns, pattern_of_row, counts = np.unique(
        given, axis=0, return_inverse=True, return_counts=True
    )
    pattern_of_joint = (patterns * counts[:, None]).argmax(axis=0)
    if patterns[pattern_of_joint].all(axis=1).any():
        return []
    used = dict.fromkeys(pattern_of_joint.tolist())
    return [
        Publisher(pattern_of_row.ravel() == k, np.flatnonzero(pattern_of_joint == k).tolist())
        for k in sorted(used, key=lambda k: -counts[k])
    ]


def merge_publishers(
    rows: Rows,
    publishers: list[Publisher],
    arm: Manipulator,
    dropped: DroppedRows,
    findings: list[Finding],
) -> Rows:
    """Every joint at the times of the first publisher."""
    unused = ~np.any([publisher.rows for publisher in publishers], axis=0)
    unused &= ~np.isnan(rows.q).all(axis=1)
    dropped.add("from a rarer publisher of the same joints", rows.lines[unused].tolist())
    streams = [_rows_from(publisher, rows, dropped, findings) for publisher in publishers]

    t = streams[0].t
    values = {order: np.empty((len(t), arm.dof)) for order in rows.values}
    resampled: list[str] = []
    for publisher, stream in zip(publishers, streams, strict=True):
        if not _has_stamps(stream.t, t):
            turning = [i for i, j in enumerate(publisher.joints) if j in turning_joints(arm)]
            stream, _ = unwrap_angles(stream, turning)
            resampled += [arm.joint_names[j] for j in publisher.joints]
        for order, samples in stream.values.items():
            values[order][:, publisher.joints] = _resample(stream.t, samples, t)

    text = f"The joints come from {len(publishers)} publishers, and were merged by time."
    findings.append(finding("merged_publishers", text))
    if resampled:
        text = (
            f"The stamps differ, so {listing(resampled, 7)} went through a cubic spline to those "
            f"of {arm.joint_names[publishers[0].joints[0]]}."
        )
        findings.append(finding("resampled_joints", text))
    lacking = np.isnan(values[0].sum(axis=1))
    return dropped.drop(streams[0]._replace(values=values), lacking, "while a joint was silent")


def _rows_from(
    publisher: Publisher, rows: Rows, dropped: DroppedRows, findings: list[Finding]
) -> Rows:
    stream = rows.only(publisher.rows)
    first_line = stream.lines[0]
    stream = stream._replace(values={k: x[:, publisher.joints] for k, x in stream.values.items()})
    stream = dropped.drop(stream, np.isnan(stream.t), "with empty cells")
    stream = put_in_order(stream, dropped, findings, is_plan=False)
    if len(stream.t) < 2:
        raise InputError(
            f"{dropped.line_word} {first_line} has a joint that is given at no other time."
        )
    return stream


def _has_stamps(stamps: Array, wanted: Array) -> bool:
    """Whether every wanted time between the first and the last stamp is among the stamps."""
    within = wanted[(wanted >= stamps[0]) & (wanted <= stamps[-1])]
    return bool(np.isin(within, stamps).all())


def _resample(stamps: Array, values: Array, t: Array) -> Array:
    """A publisher's values at other times; NaN beyond its ends and in its gaps."""
    from scipy.interpolate import CubicSpline

    result = np.full((len(t), values.shape[1]), np.nan)
    known = ~np.isnan(values).any(axis=1)
    stamps, values = stamps[known], values[known]
    if len(stamps) < 2:
        return result
    after = np.searchsorted(stamps, t).clip(0, len(stamps) - 1)
    exact = stamps[after] == t
    close = ~exact & (stamps[after] - stamps[after - 1] <= GAP_STEPS * usual_step(stamps))
    result[exact] = values[after[exact]]
    if close.any():
        result[close] = CubicSpline(stamps, values, extrapolate=False)(t[close])
    return result
