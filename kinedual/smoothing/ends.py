"""What a fit may assume at the ends of a recording, where the data holds it from one side only."""

import numpy as np

from ..arguments import Array
from .pspline import Fit, Prior, Samples


def end_priors(samples: Samples, fit: Fit, variances: Array) -> list[list[Prior]]:
    """For each joint, priors that keep noise from growing into peaks at the ends.

    Derivatives from jerk up are expected to be of the size that they have elsewhere in the first
    fit; clear data overrules that. Where the arm plainly stands still, its velocity and
    acceleration are zero.
    """
    period, spline = 1 / fit.cutoff, fit.spline()
    priors: list[list[Prior]] = [[] for _ in variances]
    knots = spline.t[(spline.t > period) & (spline.t < samples.duration - period)]
    if len(knots) < 10:
        return priors
    peaks = {k: np.abs(spline(knots, nu=k)).max(axis=0) for k in (1, *range(3, fit.penalty))}
    omega = 2 * np.pi * fit.cutoff

    def firm(k: int) -> float:
        """A thousand times the weight that the samples near an end have for this derivative."""
        return 1e3 / (omega * samples.step * omega ** (2 * k))

    for end in (0.0, samples.duration):
        near = np.abs(samples.t - end) < 0.4 * period
        unresolved = min(1e-3 * peaks[1].max() * period, variances.mean() ** 0.5)
        still = _still(samples.t[near] - end, samples.values[0][near], unresolved)
        for j, own in enumerate(priors):
            for k in range(3, fit.penalty):
                spread = (peaks[k][j] / 2) ** 2 + 1e-200
                own.append(Prior(end, k, min(variances[j] / spread, firm(k))))
            own += [Prior(end, k, firm(k)) for k in (1, 2) if still]
    return priors


def _still(t: Array, q: Array, unresolved: float) -> bool:
    """Whether no joint's trend over these samples stands out from its noise."""
    if len(t) < 5:
        return False
    basis, _ = np.linalg.qr(np.vander(t / np.abs(t).max(), 3, increasing=True))
    trend = basis.T @ q
    noise = np.linalg.norm(q - basis @ trend, axis=0) / np.sqrt(len(t) - 3)
    return bool((np.linalg.norm(trend[1:], axis=0) <= 4 * noise + unresolved * len(t) ** 0.5).all())
