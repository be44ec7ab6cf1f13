"""A smooth curve for each joint through one stretch of rows, with its error and what it misses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .bandwidth import HEADROOM, HIGHEST, FittedJoint, chosen_fits, fit_joint, fits_at
from .ends import end_priors, resting_ends
from .evidence import Evidence
from .levels import FEW
from .proof import Residuals, evidence_against
from .pspline import ORDERS, Fit, Samples, Smoother
from .rates import rate_variances, rms
from .rows import slopes
from .spectrum import noise_at_cutoff
from .vibration import Vibration, part_in, vibration

_LEAST_VARIANCE = 1e-30  # Keeps the weights of exact samples finite.
_HIGHER = 2 ** (np.arange(4) / 4)  # Logged rates tell more, so they may bear these higher cutoffs.
_LOCAL = 2  # The periods of the cutoff to either side that show how noisy a time is.


class JointFit(NamedTuple):
    """One joint's curve. Its times count from the start of the stretch."""

    fit: Fit
    noise: float  # The standard deviation of white noise that would disturb the fit as much.
    vibration: Vibration | None  # One that the curve leaves out.
    t: Array
    squares: Array  # The running sum of the squared residuals, with a mean step of 1.

    def errors(self, times: Array, clock_error: float = 0.0) -> Array:
        """The standard deviation of position to snap at each time, (n, 5).

        It is that of the noise, and of a clock that runs fast or slow by about this share.
        """
        near = _LOCAL / self.fit.setting.cutoff
        first, middle, last = np.searchsorted(self.t, [times - near, times, times + near])
        first = np.minimum(first, middle - FEW // 2).clip(0)
        last = np.maximum(last, middle + FEW // 2).clip(0, len(self.t))
        local = (self.squares[last] - self.squares[first]) / (last - first)
        errors = self.noise * local[:, None] ** 0.5 * self.fit.knots.gains(self.fit.setting, times)
        if not clock_error:
            return np.asarray(errors)
        curve = self.fit.spline()
        drifts = np.hstack([k * clock_error * curve(times, nu=k) for k in range(ORDERS)])
        return np.asarray(np.hypot(errors, drifts))


class StretchFit(NamedTuple):
    """The curves of all joints."""

    joints: list[JointFit]
    evidence: Evidence
    coloured: bool  # Whether some joint's noise is not white.
    set_aside: dict[int, Array]  # For each logged rate, the joints at which it disagrees.


def fit_stretch(samples: Samples, cutoff: float | None, ages: Array) -> StretchFit:
    """The curves of samples with no long gap, at a cutoff or at the ones that they ask for.

    The ages are how much older than its time each sample may be, for all that a proof can know.
    """
    fits, coloured, variances = _fits(samples, cutoff)
    rows = _residuals(samples, [FittedJoint(fit, fit.at(samples.t)[:, 0]) for fit in fits])
    joints = [_joint_fit(rows, j, fit) for j, fit in enumerate(fits)]
    evidence = evidence_against(_without_vibrations(rows, joints), ages)
    set_aside = {order: np.isinf(each) for order, each in variances.items() if order}
    return StretchFit(joints, evidence, bool(coloured.any()), set_aside)


def _fits(samples: Samples, cutoff: float | None) -> tuple[list[Fit], Array, dict[int, Array]]:
    """Each joint's fit, whether its noise is coloured, and the variances of what was logged."""
    smoother = Smoother(samples._replace(values={0: samples.values[0]}))
    first, coloured, noise = _first_fits(smoother, cutoff)
    variances = {0: noise**2}
    for order in samples.values.keys() - {0}:
        variances[order] = rate_variances(samples, order, first, variances[0])
    if len(variances) > 1:
        smoother = Smoother(samples)
    free = cutoff is None and not coloured.any()
    return _final_fits(smoother, first, variances, free), coloured, variances


def _first_fits(smoother: Smoother, cutoff: float | None) -> tuple[list[Fit], Array, Array]:
    """Each joint's fit to its positions alone, whether its noise is coloured, and its size."""
    samples = smoother.samples
    if cutoff is None:
        first, coloured = chosen_fits(smoother)
        first = _with_their_events(smoother, first)
    else:
        first = fits_at(smoother, cutoff)
        coloured = np.zeros(len(first), bool)
    noise = np.empty(len(first))
    for j, (fit, curve) in enumerate(first):
        residuals = samples.values[0][:, j] - curve
        noise[j] = rms(residuals)
        if coloured[j]:
            noise[j] = max(noise[j], noise_at_cutoff(residuals, samples.step, fit.setting))
    return [fit for fit, _ in first], coloured, noise


def _with_their_events(smoother: Smoother, first: list[FittedJoint]) -> list[FittedJoint]:
    """A calm joint is smoothed more than the busiest only as far as that loses no event of its own.

    Likelihood weighs the whole span, in which one jolt of a joint at rest counts for little.
    """
    settings = [fit.setting for fit, _ in first]
    busiest = max(settings, key=lambda setting: setting.cutoff)
    calm = [j for j, setting in enumerate(settings) if HEADROOM * setting.cutoff <= busiest.cutoff]
    if not calm:
        return first
    samples = smoother.samples._replace(values={0: smoother.samples.values[0][:, calm]})
    rows = _residuals(samples, [first[j] for j in calm])
    evidence = evidence_against(rows, np.zeros(len(samples.t)))
    raised = list(first)
    for column, j in enumerate(calm):
        sharpest = evidence.frequencies[evidence.joints == column].max(initial=0)
        cutoff = min(HEADROOM * sharpest, busiest.cutoff)
        if cutoff > settings[j].cutoff:
            raised[j] = fit_joint(smoother, busiest._replace(cutoff=cutoff), j)
    return raised


def _final_fits(
    smoother: Smoother, first: list[Fit], variances: dict[int, Array], free: bool
) -> list[Fit]:
    """Each joint's fit with its own rates, noise and ends."""
    samples = smoother.samples
    rests = resting_ends(samples, first)
    fits = []
    for j, fit in enumerate(first):
        usable = {k: each[j] + _LEAST_VARIANCE for k, each in variances.items() if each[j] < np.inf}
        setting = fit.setting._replace(
            weights={k: usable[0] / variance for k, variance in usable.items()},
            priors=end_priors(samples, fit, usable[0], rests),
        )
        cutoffs = [setting.cutoff]
        if free and len(usable) > 1:
            higher = np.minimum(setting.cutoff * _HIGHER, HIGHEST / samples.step)
            cutoffs = np.unique(higher).tolist()
        trials = (smoother.fit(setting._replace(cutoff=cutoff), [j]) for cutoff in cutoffs)
        fits.append(min(trials, key=lambda trial: trial.likelihood.pooled()))
    return fits


def _residuals(samples: Samples, fits: Sequence[FittedJoint]) -> Residuals:
    # Each joint's column is kept in one piece, which is quicker.
    q = np.asfortranarray(samples.values[0])
    curves = np.array([curve for _, curve in fits])
    residuals = q - curves.T
    velocities = slopes(samples.t, curves).T
    settings = [fit.setting for fit, _ in fits]
    return Residuals(samples.t, q, residuals, residuals, velocities, settings)


def _joint_fit(rows: Residuals, joint: int, fit: Fit) -> JointFit:
    residuals = rows.values[:, joint]
    step = fit.knots.step
    line = vibration(
        residuals, rows.q[:, joint], rows.velocities[:, joint], step, fit.setting.cutoff
    )
    squares = np.cumsum(np.r_[0, residuals**2]) / (rms(residuals) ** 2 + _LEAST_VARIANCE)
    return JointFit(fit, noise_at_cutoff(residuals, step, fit.setting), line, rows.t, squares)


def _without_vibrations(rows: Residuals, joints: Sequence[JointFit]) -> Residuals:
    """A steady vibration would pass for noise, and so hide itself."""
    lines = {
        j: line for j, joint in enumerate(joints) if (line := joint.vibration) and line.certain
    }
    if not lines:
        return rows
    noise = rows.values.copy(order="F")
    for j, line in lines.items():
        noise[:, j] -= part_in(line.band, noise[:, j])
    return rows._replace(noise=noise)
