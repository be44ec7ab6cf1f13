"""The findings on motion that a recording's rows show and its curve misses."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import Finding, effect_of, finding
from ..messages import AS_PLAN, END, START, Message
from ..rates import rate_name
from ..text import counted
from ..trajectory.curves import Curve
from ..trajectory.fits import notable_evidence, option_to_follow
from .peaks import CurvePeaks
from .proof import Shown, across_gaps, evidence_of

_FAR = 0.02  # No sensor of an arm is off by so many radians or metres.
_PARALLEL = 0.99  # The cosine from which the joints are off in proportion to their speeds.


def missed_motion(peaks: CurvePeaks) -> Iterator[Finding]:
    """What the rows prove, what they leave in doubt, and what else is worth knowing of them."""
    noise = peaks.curve.noise
    if noise is None or not len(noise.evidence.orders):
        return
    if peaks.fails:
        yield from _proofs(peaks)
    else:
        for shown in sorted(peaks.shown, key=lambda shown: peaks.table.orders[shown.row]):
            if shown.likely.max() > peaks.ceilings[shown.row]:
                yield _about(peaks, int(shown.items[shown.likely.argmax()]), doubt=True)
    yield from _notes(peaks, np.flatnonzero(notable_evidence(noise)))


def is_proved(peaks: CurvePeaks) -> bool:
    """Whether the rows themselves break a limit."""
    return bool(_broken(peaks))


def _broken(peaks: CurvePeaks) -> list[Shown]:
    return [shown for shown in peaks.shown if shown.proved.max() > peaks.ceilings[shown.row]]


def _proofs(peaks: CurvePeaks) -> Iterator[Finding]:
    """A note on the peaks that are bounds. It is a doubt if they all rest on suspect stamps."""
    broken = _broken(peaks)
    bounds = [shown for shown in broken if peaks.is_bound[shown.row]]
    if not bounds:
        return
    worst = min(bounds, key=lambda shown: peaks.table.orders[shown.row])
    item = int(worst.items[worst.proved.argmax()])
    row = peaks.table[worst.row]
    start, end = evidence_of(peaks.curve).spans[item]
    more = f" The same goes for {counted(len(bounds) - 1, 'other peak')}." if bounds[1:] else ""
    yield finding(
        "proved_by_rows",
        f"The rows from {start:.3f} s to {end:.3f} s prove that {row.label} reaches "
        f"{row.signed(worst.proved.max()):.4g}, though the curve does not. That peak is a "
        f"bound, and the true one may be far higher.{more}",
    )
    items = np.concatenate([s.items[s.proved > peaks.ceilings[s.row]] for s in broken])
    across = across_gaps(peaks.curve, *evidence_of(peaks.curve).spans[items].T)
    if peaks.curve_fails or not (across | _as_if_late(peaks.curve, items)).all():
        return
    if across_gaps(peaks.curve, start, end):
        yield _gap_crossing(peaks, item)
    else:
        yield _late_rows((start + end) / 2)


def _notes(peaks: CurvePeaks, items: Array) -> Iterator[Finding]:
    """For each joint that is not said to vibrate, the sharpest of its items furthest off."""
    evidence = evidence_of(peaks.curve)
    vibrating = np.zeros(peaks.arm.dof, bool)
    for each in peaks.curve.findings:
        if each.cause == "vibration" and (effect := effect_of(each)):
            vibrating |= np.any(effect.shift, axis=0)
    items = items[np.lexsort((-evidence.frequencies[items], -evidence.distances[items]))]
    joints, firsts = np.unique(evidence.joints[items], return_index=True)
    for joint, item in zip(joints.tolist(), items[firsts].tolist(), strict=True):
        if not vibrating[joint] or evidence.distances[item] > _FAR:
            yield _about(peaks, item, doubt=False)


def _as_if_late(curve: Curve, items: Array) -> Array:
    """Whether several joints are off in proportion to their speeds, as a wrong stamp puts them."""
    evidence = evidence_of(curve).only(items)
    speeds = curve.evaluate(evidence.spans.mean(axis=1), 1)[1]
    along = np.abs(np.vecdot(evidence.missed, speeds))
    sizes = np.linalg.norm(evidence.missed, axis=1) * np.linalg.norm(speeds, axis=1)
    return np.asarray((along > _PARALLEL * sizes) & (np.count_nonzero(evidence.missed, axis=1) > 1))


def _about(peaks: CurvePeaks, item: int, doubt: bool) -> Finding:
    """The finding on one item of the evidence."""
    noise = peaks.curve.noise
    assert noise is not None
    if not noise.evidence.missed[item].any():
        return _gap_crossing(peaks, item)
    joint = int(noise.evidence.joints[item])
    name = peaks.arm.joint_names[joint]
    time = noise.evidence.spans[item].mean()
    distance = noise.evidence.distances[item]
    if distance > _FAR:
        text = Message(
            f"Rows of {name} lie {distance:.2g} from the curve, more than any sensor's noise; see "
            f"{time:.3f} s. They may be too coarse for this motion, have wrong stamps, or come "
            "from two sources. ",
            AS_PLAN,
            " goes through every row.",
        )
        brief = Message(
            f"rows of {name} lie {distance:.2g} from its curve; ", AS_PLAN, " goes through them"
        )
        return finding("rows_off_curve", text, brief=brief, subject=name, doubt=doubt)
    option = option_to_follow(noise.evidence.frequencies[item], noise, joint)
    text = Message(
        f"Near {time:.3f} s, the samples of {name} stray from the curve by {distance:.2g}, which "
        "noise does not explain. If that is motion, its peaks are understated; try ",
        option,
        ".",
    )
    brief = Message(f"{name} moves more sharply than its curve; try ", option)
    return finding("sharp_motion", text, brief=brief, subject=name, doubt=doubt)


def _gap_crossing(peaks: CurvePeaks, item: int) -> Finding:
    """The doubt whether the rows on the two sides of a gap are one motion."""
    evidence = evidence_of(peaks.curve)
    joint, order = evidence.joints[item], int(evidence.orders[item])
    name = peaks.arm.joint_names[joint]
    start, end = evidence.spans[item]
    needed = {1: "a speed", 2: "an acceleration"}.get(order, f"a {rate_name(order)}")
    text = Message(
        f"To cross the gap from {start:.3f} s to {end:.3f} s, {name} needs {needed} of "
        f"{abs(evidence.means[item, joint]):.3g}. If two runs meet there, check each with ",
        START,
        " and ",
        END,
        ".",
    )
    brief = Message(f"{name} crosses a gap too fast; see ", START, " and ", END)
    return finding("gap_crossing", text, brief=brief, subject=name, doubt=True)


def _late_rows(time: float) -> Finding:
    return finding(
        "late_rows",
        f"Near {time:.3f} s, the joints stray from their curves in proportion to their speeds. "
        "That is a jolt along the path, or rows that were not measured at their stamps.",
        brief=f"the rows near {time:.3f} s may only have wrong stamps",
        doubt=True,
    )
