"""A smooth curve from noisy samples and their logged rates, with notes on what was left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError, listing
from ..quantities import rate_name
from ..text import counted
from .bandwidth import HIGHEST, best_fit, chosen_fit, residuals_of
from .doubts import fit_doubts
from .ends import end_priors
from .pspline import GAP_STEPS, Fit, Samples, Smoother

LEAST_SAMPLES = 10

_MAX_KNOTS = 5_000_000  # Unless there are as many samples.
_AGREEMENT = 0.2  # How far a logged rate may be from the positions' own, relative to its size.


class Smoothed(NamedTuple):
    """A spline through noisy samples."""

    spline: Any
    cutoff: float
    gaps: Array  # The start and the end of each interval that no sample backs.
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


def smoothed(
    t: Array, values: dict[int, Array], cutoff: float | None, names: Sequence[str]
) -> Smoothed:
    """The smooth curve of columns of samples and their rates, by order of derivative."""
    q, rates = values[0], {k: rate for k, rate in values.items() if k}
    fresh, notes = _fresh_rows(t, q), []
    if stale := len(t) - 1 - np.count_nonzero(fresh):
        notes.append(f"Left out of the fit: {counted(stale, 'row')} repeating the row before.")
    times = t[fresh] - t[0]
    samples = Samples(times, t[-1] - t[0], usual_step(times), {0: q[fresh] - q[0]}, {0: 1.0})
    _check_sampling(samples, cutoff)

    fit, stride = (best_fit(samples, [cutoff]), 1) if cutoff else chosen_fit(samples)
    if stride > 1:
        notes.append("The noise is not white, as from a filtered sensor; it was smoothed as noise.")
    logged = {k: rate[fresh] for k, rate in rates.items()}
    variances = _variances(samples, logged, fit)
    for k in logged:
        if (off := np.isinf(variances[k])).any():
            joints = "" if off.all() else f" of {listing(np.array(names)[off])}"
            notes.append(
                f"The logged {rate_name(k)}{joints} disagrees with the positions and was set aside."
            )
    fit = _final(samples, logged, variances, fit, free=cutoff is None and stride == 1)
    doubts = tuple(fit_doubts(samples, fit, stride, t[0], names))
    spline, cutoff = fit.spline(t[0]), fit.cutoff
    spline.c += q[0]

    waits = np.diff(times)
    before = np.flatnonzero((waits > GAP_STEPS * samples.step) & (waits * cutoff > 0.5))
    gaps = np.column_stack([t[fresh][before], t[fresh][before + 1]])
    return Smoothed(spline, float(cutoff), gaps, tuple(notes), doubts)


def usual_step(t: Array) -> float:
    """The mean time between samples, without the gaps. Bursts of stamps do not shorten it."""
    waits = np.diff(t)
    return float(waits[waits <= GAP_STEPS * np.quantile(waits, 0.9, method="lower")].mean())


def _fresh_rows(t: Array, q: Array) -> Array:
    """The rows that are measurements. A logger that outruns its source repeats the last one."""
    starts = np.flatnonzero(np.r_[True, (q[1:] != q[:-1]).any(axis=1)])
    if len(starts) <= LEAST_SAMPLES:
        return np.arange(len(t))
    lengths = np.diff(starts, append=len(t))
    usual = int(np.median(lengths))
    # A long run is the arm standing still, which is worth a sample as often as any other time.
    still = np.repeat(lengths > 4 * usual + 2, lengths)
    age = np.arange(len(t)) - np.repeat(starts, lengths)
    fresh = (age == 0) | (still & (age % usual == 0))
    fresh[0] = lengths[0] >= usual  # Or else its measurement is older than the log.
    return np.flatnonzero(fresh)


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


def _variances(samples: Samples, logged: dict[int, Array], fit: Fit) -> dict[int, Array]:
    """Each joint's variance about the fit, by order. It is infinite for a rate that disagrees."""
    spline = fit.spline()
    variances = {0: _rms(residuals_of(samples, fit)) ** 2}
    for k, rate in logged.items():
        own = spline(samples.t, nu=k)
        # Noise is no disagreement: neither the rate's, which is smoothed away, nor the fit's.
        difference = Smoother(samples._replace(values={0: rate - own})).fit(fit.cutoff / 2, 4)
        omega, size = 2 * np.pi * fit.cutoff, _rms(own)
        noise = np.sqrt(variances[0] * omega * samples.step) * omega**k
        allowed = _AGREEMENT * (size + 0.05 * size.max()) + noise
        agrees = _rms(difference.spline()(samples.t)) <= allowed
        variances[k] = np.where(agrees, _rms(rate - own) ** 2, np.inf)
    return variances


def _rms(x: Array) -> Array:
    return np.sqrt(np.mean(x**2, axis=0))


def _final(
    samples: Samples, logged: dict[int, Array], variances: dict[int, Array], first: Fit, free: bool
) -> Fit:
    """The fit with each joint's own rates, noise and ends."""
    cutoff = first.cutoff
    usable = np.isfinite(list(variances.values())).sum(axis=0)
    if free and usable.max() > 1:  # Rates tell more, so they may bear a higher cutoff.
        group = _with_rates(samples, logged, variances, usable == usable.max())
        higher = [min(cutoff * 2 ** (i / 4), HIGHEST / samples.step) for i in (3, 2, 1, 0)]
        cutoff = best_fit(group, higher, [first.penalty]).cutoff

    columns = []
    for j, priors in enumerate(end_priors(samples, first, variances[0])):
        own = _with_rates(samples, logged, variances, np.array([j]))._replace(priors=priors)
        fit = Smoother(own).fit(cutoff, first.penalty)
        columns.append(fit.coefficients)
    return fit._replace(coefficients=np.hstack(columns))


def _with_rates(
    samples: Samples, logged: dict[int, Array], variances: dict[int, Array], joints: Array
) -> Samples:
    """The samples of some joints, with the logged rates on which all of them agree."""
    spread = {k: variance[joints].sum() + 1e-30 for k, variance in variances.items()}
    values = {k: y[:, joints] for k, y in (samples.values | logged).items() if spread[k] < np.inf}
    return samples._replace(values=values, weights={k: spread[0] / spread[k] for k in values})
