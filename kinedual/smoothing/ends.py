"""What a fit may assume at the ends of a recording, where the data holds it from one side only."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from .basis import WIDTH
from .equations import Prior, Samples
from .pspline import Fit

_FIRM = 1e3  # No prior weighs more than so many times the samples near an end, so they can win.
_LOOSE = 0.02  # The share of each derivative's variance that is not tied to the others'.
_NEAR = 0.4  # Of a period of the cutoff: the stretch whose samples decide the state at an end.
_TREND = 4  # A slope or a bend counts as motion from so many of its own standard deviations.


def resting_ends(samples: Samples, fits: Sequence[Fit]) -> list[float]:
    """The times of those ends at which the arm plainly stands still."""
    period = 1 / max(fit.setting.cutoff for fit in fits)
    if samples.duration <= 4 * period:
        return []
    rests = []
    for end in (0.0, samples.duration):
        near = np.abs(samples.t - end) < _NEAR * period
        if _is_still(samples.t[near] - end, samples.values[0][near]):
            rests.append(end)
    return rests


def end_priors(
    samples: Samples, fit: Fit, variances: Array, rests: Sequence[float]
) -> list[list[Prior]]:
    """For each joint of a fit, priors that keep noise from growing into peaks at the ends.

    The derivatives from acceleration up are expected to be of the size that they have inside the
    span, and to go together as they do there: in a sine, snap opposes acceleration. At an end
    where the arm rests, velocity and acceleration are zero.
    """
    omega = 2 * np.pi * fit.setting.cutoff
    margin = min(1 / fit.setting.cutoff, samples.duration / 4)
    inside = np.linspace(margin, samples.duration - margin, 2 * (len(fit.coefficients) + WIDTH))
    # In these units, the noise in each derivative near an end is about 1 / √firm.
    scaled = np.diag(omega ** -np.arange(float(WIDTH)))
    firm = _FIRM / (omega * samples.step)
    orders = np.arange(2, fit.setting.penalty)
    rates = fit.derivatives(inside, fit.setting.penalty - 1)[2:].transpose(2, 0, 1)
    rates = rates / omega ** orders[:, None]
    spreads = rates @ rates.mT / (len(inside) * variances[:, None, None])
    # Time could as well run backward, so odd and even orders have nothing to do with each other.
    spreads *= (orders[:, None] + orders) % 2 == 0
    spreads += np.eye(len(orders)) * (_LOOSE * spreads + 1 / firm)
    usual = np.linalg.solve(np.linalg.cholesky(spreads), scaled[orders])
    at_rest = firm**0.5 * scaled[1:3]
    ends = 0.0, samples.duration
    return [
        [Prior(end, np.concatenate([rows, at_rest]) if end in rests else rows) for end in ends]
        for rows in usual
    ]


def _is_still(t: Array, q: Array) -> bool:
    """Whether no joint's trend over these samples stands out from its noise."""
    if len(t) < 5:
        return False
    basis, _ = np.linalg.qr(np.vander(t / np.abs(t).max(), 3, increasing=True))
    trend = basis.T @ q
    noise = np.linalg.norm(q - basis @ trend, axis=0) / np.sqrt(len(t) - 3)
    return bool((np.linalg.norm(trend[1:], axis=0) <= _TREND * noise).all())
