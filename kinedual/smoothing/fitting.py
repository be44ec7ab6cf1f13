"""A smooth curve for each joint from noisy samples, with its error and what it left out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..rates import rate_name
from ..text import counted
from .bandwidth import HEADROOM, HIGHEST, PENALTIES, chosen_settings, settings_at
from .ends import end_priors, resting_ends
from .omissions import Omission, omissions
from .pspline import GAP_STEPS, ORDERS, Fit, Samples, Setting, Smoother
from .rates import rate_variances, rms
from .rows import fresh_rows, usual_step
from .spectrum import white_noise

_MAX_KNOTS = 5_000_000  # Unless there are as many samples.
_LEAST_VARIANCE = 1e-30  # Keeps the weights of exact samples finite.
_HIGHER = 2 ** (np.arange(4) / 4)  # Logged rates tell more, so they may bear these higher cutoffs.
_LOCAL = 2  # The periods of the cutoff to either side that show how noisy a stretch is,
_LOCAL_ROWS = 20  # and the least rows.


class JointFit(NamedTuple):
    """One joint's curve. Its times count from the first sample."""

    coefficients: Array  # (size, 1): the fit's, plus the first sample, from which those count.
    fit: Fit
    noise: float  # The standard deviation of a sample.
    swings: Array  # From the least to the greatest of position to snap.
    omissions: tuple[Omission, ...]
    t: Array
    squares: Array  # The running sum of the squared residuals, with a mean step of 1.

    @property
    def has_corners(self) -> bool:
        """Whether the motion is sharper than the cutoff lets through."""
        return self.fit.setting.penalty == PENALTIES[0] or bool(self.omissions)

    def errors(self, times: Array) -> Array:
        """The standard deviation that noise puts on position to snap at each time, (n, 5)."""
        near = _LOCAL / self.fit.setting.cutoff
        first, middle, last = np.searchsorted(self.t, [times - near, times, times + near])
        first = np.minimum(first, middle - _LOCAL_ROWS).clip(0)
        last = np.maximum(last, middle + _LOCAL_ROWS).clip(0, len(self.t))
        local = (self.squares[last] - self.squares[first]) / (last - first)
        return self.noise * local[:, None] ** 0.5 * self.fit.knots.gains(self.fit.setting, times)


class RecordingFit(NamedTuple):
    """The curves of all joints."""

    joints: list[JointFit]
    gaps: Array  # For each interval that no sample backs, the rows before and after it.
    findings: tuple[Finding, ...]


def fit_recording(
    t: Array, values: Mapping[int, Array], cutoff: float | None, names: Sequence[str]
) -> RecordingFit:
    """The smooth curves of columns of samples and their rates, by order of derivative."""
    q, findings = values[0], []
    fresh = fresh_rows(t, q)
    if stale := len(t) - 1 - np.count_nonzero(fresh):
        text = f"Left out of the fit: {counted(stale, 'row')} repeating the row before."
        findings.append(finding("repeated_rows", text))
    times = t[fresh] - t[0]
    positions = Samples(times, t[-1] - t[0], usual_step(times), {0: q[fresh] - q[0]})
    _check_sampling(positions, cutoff)

    first, filtered = _first_fits(smoother := Smoother(positions), cutoff)
    if filtered:
        text = "The noise is not white, as from a filtered sensor; it was smoothed as noise."
        findings.append(finding("coloured_noise", text))
    rates = {k: _fill_missing(times, x[fresh]) for k, x in values.items() if k}
    samples = positions._replace(values={**positions.values, **rates})
    variances = {0: np.array([rms(_residuals(samples, j, f)) ** 2 for j, f in enumerate(first)])}
    for k in rates:
        variances[k] = rate_variances(samples, k, first, variances[0])
        if (off := np.isinf(variances[k])).any():
            whose = "" if off.all() else f" of {listing(np.array(names)[off])}"
            text = (
                f"The logged {rate_name(k)}{whose} disagrees with the positions and was set aside."
            )
            findings.append(finding("unused_rates", text))
    smoother = Smoother(samples) if rates else smoother
    fits = _final_fits(smoother, first, variances, free=cutoff is None and not filtered)

    waits, highest = np.diff(times), max(fit.setting.cutoff for fit in fits)
    # The curve bridges a gap of under half a period as surely as it does a step.
    before = np.flatnonzero((waits > GAP_STEPS * samples.step) & (waits * highest > 0.5))
    joints = [_joint_fit(samples, j, fit, q[0, j]) for j, fit in enumerate(fits)]
    return RecordingFit(
        joints, np.column_stack([fresh[before], fresh[before + 1]]), tuple(findings)
    )


def _check_sampling(samples: Samples, cutoff: float | None) -> None:
    if samples.duration / samples.step > max(_MAX_KNOTS, 2 * len(samples.t)):
        i = np.diff(samples.t).argmax()
        raise InputError(
            f"the samples stop from {samples.t[i]:g} s to {samples.t[i + 1]:g} s, which is too "
            "long for one curve. Split them there."
        )
    lowest, highest = 0.1 / samples.duration, 0.5 / samples.step
    if cutoff is not None and not lowest <= positive(cutoff, "cutoff") <= highest:
        raise InputError(
            f"cutoff is {cutoff:g} Hz, but these samples allow {lowest:.3g} Hz to "
            f"{highest:.4g} Hz, which is half their rate."
        )


def _fill_missing(t: Array, rate: Array) -> Array:
    """A logged rate with straight lines across the rows that lack it."""
    if (known := ~np.isnan(rate).any(axis=1)).all():
        return rate
    return np.column_stack([np.interp(t, t[known], column) for column in rate[known].T])


def _residuals(samples: Samples, joint: int, fit: Fit) -> Array:
    return samples.values[0][:, joint] - fit.at(samples.t)[:, 0]


def _first_fits(smoother: Smoother, cutoff: float | None) -> tuple[list[Fit], bool]:
    """Each joint's fit to its positions alone, and whether the noise is filtered."""
    settings, filtered = (
        (settings_at(smoother, cutoff), False) if cutoff else chosen_settings(smoother)
    )
    fits = [smoother.fit(setting, [j]) for j, setting in enumerate(settings)]
    busiest = max(settings, key=lambda setting: setting.cutoff)
    return [_with_its_events(smoother, j, fit, busiest) for j, fit in enumerate(fits)], filtered


def _with_its_events(smoother: Smoother, joint: int, fit: Fit, busiest: Setting) -> Fit:
    """A calm joint is smoothed more than the busiest only as far as that loses no event of its own.

    Likelihood weighs the whole span, in which one jolt of a joint at rest counts for little.
    """
    if fit.setting.cutoff * HEADROOM > busiest.cutoff:
        return fit
    left_out = omissions(smoother.samples, joint, fit, _residuals(smoother.samples, joint, fit))
    sharpest = max((own.frequency or 0 for own in left_out if own.time is not None), default=0)
    cutoff = min(HEADROOM * sharpest, busiest.cutoff)
    if cutoff <= fit.setting.cutoff:
        return fit
    return smoother.fit(busiest._replace(cutoff=cutoff), [joint])


def _final_fits(
    smoother: Smoother, first: list[Fit], variances: dict[int, Array], free: bool
) -> list[Fit]:
    """Each joint's fit with its own rates, noise and ends."""
    samples, fits = smoother.samples, []
    rests = resting_ends(samples, first, variances[0].mean() ** 0.5)
    for j, fit in enumerate(first):
        usable = {k: each[j] + _LEAST_VARIANCE for k, each in variances.items() if each[j] < np.inf}
        setting = fit.setting._replace(
            weights={k: usable[0] / variance for k, variance in usable.items()},
            priors=end_priors(samples, fit, usable[0], rests),
        )
        cutoffs = [setting.cutoff]
        if free and len(usable) > 1:
            cutoffs = np.unique(
                np.minimum(setting.cutoff * _HIGHER, HIGHEST / samples.step)
            ).tolist()
        trials = (smoother.fit(setting._replace(cutoff=cutoff), [j]) for cutoff in cutoffs)
        fits.append(min(trials, key=lambda trial: trial.likelihood.pooled()))
    return fits


def _joint_fit(samples: Samples, joint: int, fit: Fit, offset: float) -> JointFit:
    residuals, spline = _residuals(samples, joint, fit), fit.spline()
    noise = white_noise(residuals, samples.step, fit.setting.cutoff, fit.setting.penalty)
    squares = np.cumsum(np.r_[0, residuals**2]) / (rms(residuals) ** 2 + _LEAST_VARIANCE)
    left_out = tuple(omissions(samples, joint, fit, residuals))
    times = samples.t[:: max(1, int(fit.knots.spacing / samples.step) // 2)]
    swings = np.array([np.ptp(spline(times, nu=k)) for k in range(ORDERS)])
    return JointFit(fit.coefficients + offset, fit, noise, swings, left_out, samples.t, squares)
