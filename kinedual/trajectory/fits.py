"""The curve of a recording, with its noise and the motion that it may have left out."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arguments import Array
from ..causes import Cause
from ..findings import Effect, Finding, finding
from ..messages import AS_COMMANDS, AS_PLAN, END, START, Message, Option
from ..smoothing.bandwidth import HEADROOM, HIGHEST
from ..smoothing.basis import spline
from ..smoothing.fitting import JointFit, fit_recording
from ..smoothing.omissions import Omission
from ..smoothing.rows import LEAST_SAMPLES
from .commands import as_commands
from .curves import ORDERS, Curve, Noise
from .inputs import checked_samples, reached

_STILL = 4  # A joint whose curve spans less than so many times its noise does not move.
_VISIBLE = 1e-5  # An omission gets a note if it is this far from the curve,
# and would add these shares to the swing of the joint's position to jerk. Nobody expects the speed
# to depend on the smoothing.
_MATTERS = np.array([0.5, 0.2, 0.5, 0.5])


def fitted_curve(
    t: Any, q: Any, qd: Any, qdd: Any, cutoff: float | None, names: Sequence[str] | None = None
) -> Curve:
    """The smooth curve of samples."""
    t, values = checked_samples(t, q, qd, qdd, least=LEAST_SAMPLES)
    q = values[0]
    names = names or [f"column {j}" for j in range(q.shape[1])]
    joints, gaps, findings = fit_recording(t, values, cutoff, names)
    noise = _noise(joints, t[0], reached(t, values), chosen=cutoff is None)
    omitted = [
        _omission_finding(omission, joint, j, names, noise.swings, t[0])
        for j, joint in enumerate(joints)
        for omission in joint.omissions
    ]
    evaluate = partial(_parts, groups := _splines_by_knots(joints), t[0])
    inner = t[0] + max((curve.t for _, curve in groups), key=len)
    knots = np.unique(np.r_[t[[0, -1]], inner[(inner > t[0]) & (inner < t[-1])], t[gaps].ravel()])
    return Curve(
        evaluate,
        t[[0, -1]],
        knots,
        density=2,
        whole=(False, False),
        gaps=t[gaps],
        findings=(*findings, *omitted, *_crossings(t[gaps], q[gaps], evaluate, names)),
        noise=noise,
        as_commands=as_commands(t, q),
    )


def _splines_by_knots(joints: Sequence[JointFit]) -> list[tuple[Array, Any]]:
    """One spline for all the joints that have the same knots, which is quicker to evaluate."""
    spacings, groups = np.array([joint.fit.knots.spacing for joint in joints]), []
    for spacing in np.unique(spacings):
        own = np.flatnonzero(spacings == spacing)
        coefficients = np.hstack([joints[j].coefficients for j in own.tolist()])
        groups.append((own, spline(coefficients, spacing)))
    return groups


def _parts(groups: Sequence[tuple[Array, Any]], start: float, t: Array, order: int) -> Array:
    rank = np.argsort(t, kind="stable")  # SciPy walks the knots from one time to the next.
    times, dof = t[rank] - start, sum(len(joints) for joints, _ in groups)
    parts = np.zeros((order + 1, len(t), dof))
    for joints, curve in groups:
        for k in range(min(order, curve.k) + 1):
            parts[k][:, joints] = curve(times, nu=k)
    return parts if (np.diff(rank) > 0).all() else parts.take(np.argsort(rank), axis=1)


def _errors(joints: Sequence[JointFit], start: float, times: Array, some: Sequence[int]) -> Array:
    errors = np.zeros((len(times), len(ORDERS), len(joints)))
    for j in some:
        errors[..., j] = joints[j].errors(np.maximum(times - start, 0))
    return errors


def _noise(joints: Sequence[JointFit], start: float, extremes: Array, chosen: bool) -> Noise:
    step = joints[0].fit.knots.step
    cutoffs, sizes = np.array([(joint.fit.setting.cutoff, joint.noise) for joint in joints]).T
    smooth = [chosen and not joint.has_corners for joint in joints]
    swings = np.transpose([joint.swings for joint in joints])
    return Noise(
        partial(_errors, joints, start),
        cutoffs,
        np.where(smooth, HIGHEST / step, cutoffs),
        sizes * (2 * step) ** 0.5,
        swings,
        swings[0] > _STILL * sizes,
        extremes,
    )


def _omission_finding(
    omission: Omission, joint: JointFit, j: int, names: Sequence[str], swings: Array, start: float
) -> Finding:
    distance, sizes, time, frequency = omission
    name, time = names[j], None if time is None else start + time
    cutoff = min(HEADROOM * (frequency or np.inf), HIGHEST / joint.fit.knots.step)
    option = AS_COMMANDS
    if cutoff > joint.fit.setting.cutoff:
        option = Option("cutoff", float(f"{cutoff:.3g}"))
    cause: Cause
    if frequency is None:
        cause = "rows_off_curve"
        brief = Message(
            f"rows of {name} lie {distance:.2g} from its curve; ", AS_PLAN, " goes through them"
        )
        text = Message(
            f"Rows of {name} lie {distance:.2g} from the curve, more than any sensor's noise; see "
            f"{time:.3f} s. They may be too coarse for this motion, have wrong stamps, or come "
            "from two sources. ",
            AS_PLAN,
            " goes through every row.",
        )
    elif time is None:
        cause = "vibration"
        brief = Message(f"{name} vibrates above the cutoff; try ", option)
        text = Message(
            f"The samples of {name} vibrate by {distance:.2g} at {frequency:.3g} Hz, above the "
            f"cutoff. If that is motion, it adds a jerk of {sizes[3]:.2g}; try ",
            option,
            ".",
        )
    else:
        cause = "sharp_motion"
        brief = Message(f"{name} moves more sharply than its curve; try ", option)
        text = Message(
            f"Near {time:.3f} s, the samples of {name} stray from the curve by {distance:.2g}, "
            "which noise does not explain. If that is motion, its peaks are understated; try ",
            option,
            ".",
        )
    notable = distance > _VISIBLE and (sizes[:4] > _MATTERS * swings[:4, j]).any()
    shift = np.outer(sizes, np.arange(len(names)) == j)
    effect = Effect(shift, time, frequency=frequency, minor=not notable)
    return finding(cause, text, brief=brief, subject=name, effect=effect)


def _crossings(t: Array, q: Array, evaluate: Any, names: Sequence[str]) -> Iterator[Finding]:
    """In a gap, a joint went at least as fast as it takes to get across."""
    speeds = np.abs(q[:, 1] - q[:, 0]) / np.diff(t)
    for j, gap in enumerate(speeds.argmax(axis=0) if len(t) else ()):
        shift = np.zeros((len(ORDERS), len(names)))
        shift[1, j] = max(speeds[gap, j] - abs(evaluate(t[gap, :1], 1)[1, 0, j]), 0)
        yield finding(
            "gap_crossing",
            Message(
                f"To cross the gap from {t[gap, 0]:.3f} s to {t[gap, 1]:.3f} s, {names[j]} needs "
                f"a speed of {speeds[gap, j]:.3g}. If two runs meet there, check each with ",
                START,
                " and ",
                END,
                ".",
            ),
            brief=Message(f"{names[j]} crosses a gap too fast; see ", START, " and ", END),
            subject=names[j],
            effect=Effect(shift, float(t[gap, 0]), minor=True),
        )
