"""What could turn a verdict, either way. Anything that could not is at most a note."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import Finding, as_doubt, details_of, effect_of, finding
from ..limits.limits import waivers_of
from ..limits.table import SLACK, Table
from ..messages import AS_COMMANDS, CUTOFF, LIMITS, PERIOD, Message
from ..rates import rate_name
from ..smoothing.rows import LONGEST_CYCLE
from ..text import figure, with_error
from .controller import closed_approaches, rate_limiter
from .missed import is_proved, missed_motion
from .peaks import CurvePeaks, find_peaks
from .uncertainty import peaks_with, values_and_errors

ERRORS = 3  # A limit within so many standard deviations of a peak may be on either side of it.

_SAME = 0.01  # Rows are a period apart if they are within this share of it.


def weighed_findings(peaks: CurvePeaks, errors: Array) -> list[Finding]:
    """Whatever may be amiss. The doubts come first, and of those the likeliest cause."""
    every = findings_beside_noise(peaks)
    if not is_proved(peaks):
        every += list(_overshoot(peaks)) or _within_error(peaks, errors)  # Opposite advice.
    once: dict[tuple[str, str], Finding] = {}
    for each in sorted(every, key=lambda each: not each.doubt):
        once.setdefault((each.cause, details_of(each).subject), each)
    return list(once.values())


def findings_beside_noise(peaks: CurvePeaks) -> list[Finding]:
    """All but those on how noise or ringing may have moved a fit's peaks."""
    return [
        *_of_the_curve(peaks, about_scale=True),
        *_setpoints(peaks),
        *_relaxed_limits(peaks),
        *_abrupt_ends(peaks),
        *rate_limiter(peaks),
        *closed_approaches(peaks),
        *missed_motion(peaks),
        *_of_the_curve(peaks, about_scale=False),
    ]


def is_a_period_apart(step: float, period: float) -> bool:
    """Whether rows with this step are one for each cycle."""
    return abs(step - period) <= _SAME * period


def joint_extremes(table: Table, reached: Array) -> Array:
    """For each row of a joint, its item of `Noise.reached`. Any other row gets nonsense."""
    return reached[np.where(table.sides > 0, 0, table.orders + 1), table.coordinates]


def _turns_verdict(peaks: CurvePeaks, values: Array) -> bool:
    return bool((values > peaks.ceilings).any()) != peaks.fails


def _of_the_curve(peaks: CurvePeaks, about_scale: bool) -> Iterator[Finding]:
    """The curve's findings that have an effect: either those about its scale, or the others."""
    for each in peaks.curve.findings:
        effect = effect_of(each)
        if effect is None or np.any(effect.scale != 1) != about_scale:
            continue
        # What only adds cannot mend a failure, so it need not be worked out.
        only_adds = not about_scale and np.min(effect.shift) >= 0
        if not (peaks.fails and only_adds) and _turns_verdict(peaks, peaks_with(peaks, effect)):
            yield as_doubt(each)
        elif not effect.minor:
            yield each


def _setpoints(peaks: CurvePeaks) -> Iterator[Finding]:
    """Rows that look like a controller's commands, and as such get the other verdict."""
    stream, table, period = peaks.curve.as_commands, peaks.table, peaks.arm.limits.period
    if stream is None or stream.step is None or not table.limited[table.orders > 0].any():
        return
    is_a_cycle = is_a_period_apart(stream.step, period) if period else stream.step <= LONGEST_CYCLE
    if not is_a_cycle:
        return
    as_stream = find_peaks(peaks.arm, stream)
    values = as_stream.maxima.values
    for effect in filter(None, map(effect_of, stream.findings)):
        values = np.maximum(values, peaks_with(as_stream, effect))
    over = values > as_stream.ceilings
    if over.any() == peaks.fails:
        return
    outcome, result = "pass", "keep every limit"
    if over.any():
        i = np.where(over, values / np.abs(as_stream.ceilings), 0).argmax()
        outcome = "fail"
        result = f"put {table[i].label} at {figure(table[i].signed(values[i]))}, over its limit"
    yield finding(
        "setpoints",
        Message(
            "The rows are even and free of noise, like a controller's setpoints, and their own "
            f"differences {result}. If they are setpoints, use ",
            AS_COMMANDS,
            ".",
        ),
        brief=Message(f"as setpoints these rows would {outcome}; see ", AS_COMMANDS),
        doubt=True,
    )


def _relaxed_limits(peaks: CurvePeaks) -> Iterator[Finding]:
    """The robot's own limits that a file removed or loosened, and that the motion breaks."""
    for key, (original, file) in waivers_of(peaks.arm.limits).items():
        for i in peaks.table.indices[key]:
            row, value = peaks.table[i], peaks.maxima.values[i]
            limit = original
            if row.side:
                limit = original[1] if row.side > 0 else -original[0]
            if value <= limit + SLACK * abs(limit) or peaks.over[i]:
                continue
            change = "loosens" if peaks.table.limited[i] else "removes"
            yield finding(
                "relaxed_limit",
                f"{row.label} reaches {figure(row.signed(value))}, past the robot's own "
                f"limit of {figure(row.signed(limit))}, which {file} {change}.",
                brief=Message(
                    f"{file} {change} a limit that {row.label} breaks; try without ", LIMITS
                ),
                subject=row.label,
                doubt=not peaks.fails,
            )


def _abrupt_ends(peaks: CurvePeaks) -> Iterator[Finding]:
    """With no period, a step from or to rest has no size in the higher rates."""
    table, jumps = peaks.table, peaks.end_jumps
    if peaks.arm.limits.period or not jumps.sizes:
        return
    hides_a_limit = bool((table.limited & (jumps.lowest_orders(table) < table.orders)).any())
    order, sizes = jumps.worst()
    if not hides_a_limit and order == 3:  # Nearly every plan starts with a step in jerk.
        return
    verbs = [verb for verb, size in [("leaves", sizes[0]), ("reaches", sizes[-1])] if size]
    step = f"{' and '.join(verbs)} rest with a step in {rate_name(order)}"
    yield finding(
        "abrupt_end",
        Message(
            f"The arm {step}. The {rate_name(order + 1)} of that depends on the controller's "
            "cycle, and was not checked; give ",
            PERIOD,
            ".",
        ),
        brief=Message(f"it {step}; give ", PERIOD),
        doubt=hides_a_limit and not peaks.fails,
    )


def _overshoot(peaks: CurvePeaks) -> Iterator[Finding]:
    """A fit rings beside a corner, and runs on past the last rows at an end or a gap."""
    table, noise = peaks.table, peaks.curve.noise
    if noise is None or not peaks.fails:
        return
    reached = np.where(table.of_joint, joint_extremes(table, noise.reached), peaks.maxima.values)
    if (peaks.over & (reached > peaks.ceilings)).any():
        return
    i = peaks.over.argmax()
    row = table[i]
    yield finding(
        "overshoot",
        Message(
            f"The rows themselves keep the limit on {row.label}, and reach "
            f"{row.signed(reached[i]):.4g}. Their curve may overshoot at a corner, a gap or an "
            "end; a higher ",
            CUTOFF,
            " follows them more closely.",
        ),
        brief=Message(
            f"only the curve, and no row, breaks the limit on {row.label}; try a higher ", CUTOFF
        ),
        doubt=True,
    )


def _within_error(peaks: CurvePeaks, errors: Array) -> Iterator[Finding]:
    """A limit that noise could put on either side of a recording's value."""
    if peaks.curve.noise is None:
        return
    candidates = [("", peaks.maxima.values, errors)]
    if not peaks.fails:
        # The error is largest at the ends, so a lower value there may be the true peak.
        at_ends = values_and_errors(peaks, peaks.curve.span)
        candidates += zip([" at the start", " at the end"], *at_ends, strict=True)
    for where, values, value_errors in candidates:
        reached = values + (-ERRORS if peaks.fails else ERRORS) * value_errors
        if not _turns_verdict(peaks, reached):
            continue
        i = ((reached > peaks.ceilings) != peaks.over).argmax()
        row = peaks.table[i]
        yield finding(
            "within_error",
            Message(
                f"{row.label} is {with_error(row.signed(values[i]), value_errors[i])}{where}, so "
                f"noise could put it on either side of its limit of "
                f"{figure(row.signed(row.limit))}. A lower ",
                CUTOFF,
                " has less noise.",
            ),
            brief=Message(f"{row.label} is within its error of the limit; try a lower ", CUTOFF),
            subject=row.label,
            doubt=True,
        )
