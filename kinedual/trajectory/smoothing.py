"""A smooth curve from noisy samples, with the data choosing how smooth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError, listing
from ..quantities import rate_name
from ..text import counted
from .curves import Curve, checked_samples, spline_parts
from .ends import end_priors
from .pspline import DEGREE, Fit, Samples, Smoother

LEAST_SAMPLES = 10
GAP_STEPS = 10  # A gap is a wait of this many usual steps.

_MAX_KNOTS = 5_000_000  # Unless there are as many samples.
_HIGHEST = 0.4  # The highest cutoff that the data may choose, relative to the sampling rate.
_PENALTIES = (4, 6)  # The fourth difference suits corners, and the sixth suits smooth motion.
_BURST = 3  # How many times their usual size the residuals must be, locally, to earn a note.
_AGREEMENT = 0.2  # How far a logged rate may be from the positions' own, relative to its size.


def fitted(
    t: Any, q: Any, qd: Any, qdd: Any, cutoff: float | None, names: Sequence[str] | None = None
) -> Curve:
    """The smooth curve of samples, with notes on what it left out."""
    t, (q, *rates) = checked_samples(t, q, qd, qdd, least=LEAST_SAMPLES)
    names = names or [f"column {j}" for j in range(q.shape[1])]
    fresh, notes = _fresh_rows(t, q), []
    if stale := len(t) - 1 - np.count_nonzero(fresh):
        notes.append(f"Left out of the fit: {counted(stale, 'row')} repeating the row before.")
    times = t[fresh] - t[0]
    samples = Samples(times, t[-1] - t[0], usual_step(times), {0: q[fresh] - q[0]}, {0: 1.0})
    _check_sampling(samples, cutoff)

    cutoffs = [cutoff] if cutoff else _ladder(_HIGHEST / samples.step, 0.5 / samples.duration)
    fit = _likeliest(samples, cutoffs, refine=not cutoff)
    logged = {k: rate[fresh] for k, rate in enumerate(rates, 1) if rate is not None}
    variances = _variances(samples, logged, fit)
    for k in logged:
        if (off := np.isinf(variances[k])).any():
            joints = "" if off.all() else f" of {listing(np.array(names)[off])}"
            notes.append(
                f"The logged {rate_name(k)}{joints} disagrees with the positions and was set aside."
            )
    spline, cutoff = _final(samples, logged, variances, fit, free=cutoff is None)
    notes += _misfit_notes(samples, spline, t[0], names)
    spline.t += t[0]
    spline.c += q[0]

    waits = np.diff(times)
    before = np.flatnonzero((waits > GAP_STEPS * samples.step) & (waits * cutoff > 0.5))
    gaps = np.column_stack([t[fresh][before], t[fresh][before + 1]])
    inner = spline.t[(spline.t > t[0]) & (spline.t < t[-1])]
    knots = np.unique(np.concatenate([t[[0, -1]], inner, gaps.ravel()]))
    curve = Curve(partial(spline_parts, spline, DEGREE), t[[0, -1]], knots, density=2)
    return replace(curve, cutoff=float(cutoff), gaps=gaps, notes=tuple(notes))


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


def _ladder(highest: float, lowest: float) -> list[float]:
    """Cutoffs an octave apart, from the highest down."""
    return [highest / 2**i for i in range(int(np.log2(max(highest / lowest, 1))) + 1)]


def _likeliest(samples: Samples, cutoffs: Sequence[float], refine: bool) -> Fit:
    """The fit of greatest restricted likelihood, among the cutoffs or, if refined, between."""
    smoother = Smoother(samples)
    best: dict[int, Fit] = {}

    def tried(cutoff: float, penalty: int) -> Fit:
        fit = smoother.fit(cutoff, penalty)
        best[penalty] = min(best.get(penalty, fit), fit, key=_score)
        return fit

    for cutoff in cutoffs:
        # More smoothing only adds to the misfit, so once that alone is too much, stop.
        fits = [tried(cutoff, penalty) for penalty in _PENALTIES]
        if min(fit.misfit for fit in fits) > min(map(_score, best.values())) + 1000:
            break
    for penalty in _PENALTIES if refine else ():
        for octaves in (1 / 2, 1 / 4, 1 / 8):
            centre = best[penalty].cutoff
            for cutoff in (centre * 2**octaves, centre / 2**octaves):
                if cutoffs[-1] <= cutoff <= cutoffs[0] and tried(cutoff, penalty) is best[penalty]:
                    break
    return min(best.values(), key=_score)


def _score(fit: Fit) -> float:
    return fit.score


def _variances(samples: Samples, logged: dict[int, Array], fit: Fit) -> dict[int, Array]:
    """Each joint's variance about the fit, by order. It is infinite for a rate that disagrees."""
    spline = fit.spline()
    variances = {0: _rms(samples.values[0] - spline(samples.t)) ** 2}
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


def _misfit_notes(samples: Samples, spline: Any, start: float, names: Sequence[str]) -> list[str]:
    """One cutoff serves the whole span, so say where a brief event may have been smoothed away."""
    squares = (samples.values[0] - spline(samples.t)) ** 2
    length = 10  # Samples. Noise is hardly ever large in so many in a row.
    sums = np.cumsum(squares, axis=0)
    local = (sums[length:] - sums[:-length]) / length / (squares.mean(axis=0) + 1e-14)
    if local.max(initial=0) < _BURST**2:
        return []
    i, j = np.unravel_index(local.argmax(), local.shape)
    i += 1 + squares[i + 1 : i + 1 + length, j].argmax()
    return [
        f"Near {start + samples.t[i]:.3f} s, the samples of {names[j]} stray from the curve by "
        f"{squares[i, j] ** 0.5:.2g}, far more than elsewhere. If that is motion and not noise, "
        "it is faster than the cutoff and its peaks are understated; try a higher one."
    ]


def _rms(x: Array) -> Array:
    return np.sqrt(np.mean(x**2, axis=0))


def _final(
    samples: Samples, logged: dict[int, Array], variances: dict[int, Array], first: Fit, free: bool
) -> tuple[Any, float]:
    """The spline and its cutoff, with each joint's own rates, noise and ends."""
    cutoff = first.cutoff
    usable = np.isfinite(list(variances.values())).sum(axis=0)
    if free and usable.max() > 1:  # Rates tell more, so they may bear a higher cutoff.
        smoother = Smoother(_with_rates(samples, logged, variances, usable == usable.max()))
        higher = (min(cutoff * 2 ** (i / 4), _HIGHEST / samples.step) for i in (3, 2, 1, 0))
        cutoff = min((smoother.fit(c, first.penalty) for c in higher), key=_score).cutoff

    columns = []
    for j, priors in enumerate(end_priors(samples, first, variances[0])):
        own = _with_rates(samples, logged, variances, np.array([j]))._replace(priors=priors)
        fit = Smoother(own).fit(cutoff, first.penalty)
        columns.append(fit.coefficients)
    return fit._replace(coefficients=np.hstack(columns)).spline(), cutoff


def _with_rates(
    samples: Samples, logged: dict[int, Array], variances: dict[int, Array], joints: Array
) -> Samples:
    """The samples of some joints, with the logged rates on which all of them agree."""
    spread = {k: variance[joints].sum() + 1e-30 for k, variance in variances.items()}
    values = {k: y[:, joints] for k, y in (samples.values | logged).items() if spread[k] < np.inf}
    return samples._replace(values=values, weights={k: spread[0] / spread[k] for k in values})
