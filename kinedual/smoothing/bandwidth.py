"""Choosing a fit's cutoff and penalty from the samples themselves."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from .pspline import Fit, Samples, Smoother
from .residuals import Vibration, is_even_noise, vibration

HIGHEST = 0.4  # The highest cutoff that the data may choose, relative to the sampling rate.
HEADROOM = 1.6  # A cutoff this many times a frequency passes 99% of it.

_PENALTIES = (4, 6)  # The fourth difference suits corners, and the sixth suits smooth motion.


def chosen_fit(samples: Samples) -> tuple[Fit, int]:
    """The fit that the data asks for, and over how many samples its noise is correlated.

    Likelihood takes noise to be white, which is wrong in two common ways: it follows a sensor's
    filtered noise, and it passes over a small vibration.
    """
    fit, stride = _likeliest(samples), 1
    for trial in (4, 16) if fit.cutoff * samples.step > 1 / 8 else ():
        if smoother := _through_filtered_noise(samples, trial):
            fit, stride = smoother, trial
            break
    line = vibration_in(samples, fit, residuals_of(samples, fit))
    if line and line.certain and HEADROOM * line.frequency * samples.step <= HIGHEST:
        # Worth it only if the vibration's jerk stands out from that of the noise let in with it.
        noise = line.noise * HEADROOM**3.5 * np.sqrt(line.frequency / 7)
        if line.amplitude > 3 * noise:
            fit = Smoother(samples).fit(HEADROOM * line.frequency, max(_PENALTIES))
    return fit, stride


def best_fit(
    samples: Samples, cutoffs: Sequence[float], penalties: Sequence[int] = _PENALTIES
) -> Fit:
    """The fit of greatest restricted likelihood among these."""
    smoother = Smoother(samples)
    return min((smoother.fit(c, penalty) for c in cutoffs for penalty in penalties), key=_score)


def residuals_of(samples: Samples, fit: Fit) -> Array:
    """The positions less the fit."""
    return samples.values[0] - fit.spline()(samples.t)


def vibration_in(samples: Samples, fit: Fit, residuals: Array) -> Vibration | None:
    """A vibration above the cutoff in the fit's residuals, if there is one."""
    speeds = fit.spline()(samples.t, nu=1)
    line = vibration(residuals, samples.values[0], speeds, samples.step)
    return line if line and line.frequency > fit.cutoff else None


def _through_filtered_noise(samples: Samples, stride: int) -> Fit | None:
    """Samples far enough apart have white noise again. Their cutoff, if all it drops is noise."""
    if len(samples.t) < 50 * stride:
        return None
    values = {0: samples.values[0][::stride].copy()}
    sparse = samples._replace(t=samples.t[::stride], step=stride * samples.step, values=values)
    rough = _likeliest(sparse)
    if rough.cutoff * sparse.step > 1 / 4:
        return None
    fit = Smoother(samples).fit(rough.cutoff, rough.penalty)
    residuals = residuals_of(samples, fit)
    return fit if is_even_noise(residuals) and not vibration_in(samples, fit, residuals) else None


def _likeliest(samples: Samples) -> Fit:
    """Try cutoffs an octave apart from the highest down, then close in on each penalty's best."""
    smoother, highest = Smoother(samples), HIGHEST / samples.step
    cutoffs = highest / 2.0 ** np.arange(max(int(np.log2(2 * samples.duration * highest)), 0) + 1)
    best: dict[int, Fit] = {}

    def tried(cutoff: float, penalty: int) -> Fit:
        fit = smoother.fit(float(cutoff), penalty)
        best[penalty] = min(best.get(penalty, fit), fit, key=_score)
        return fit

    for cutoff in cutoffs:
        # More smoothing only adds to the misfit, so once that alone is too much, stop.
        fits = [tried(cutoff, penalty) for penalty in _PENALTIES]
        if min(fit.misfit for fit in fits) > min(map(_score, best.values())) + 1000:
            break
    for penalty in _PENALTIES:
        for octaves in (1 / 2, 1 / 4, 1 / 8):
            centre = best[penalty].cutoff
            for cutoff in (centre * 2**octaves, centre / 2**octaves):
                if cutoffs[-1] <= cutoff <= highest and tried(cutoff, penalty) is best[penalty]:
                    break
    return min(best.values(), key=_score)


def _score(fit: Fit) -> float:
    return fit.score
