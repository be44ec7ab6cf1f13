"""How much a recording's logged velocities and accelerations are worth."""

import numpy as np

from ..arguments import Array
from .equations import Samples, Setting
from .pspline import Fit, Smoother, curves_at

_AGREEMENT = 0.2  # How far a logged rate may be from the positions' own, relative to its size.
_SMALL = 0.05  # A joint's rate counts as at least this share of the largest joint's.


def rate_variances(samples: Samples, order: int, fits: list[Fit], variances: Array) -> Array:
    """Each joint's variance of a logged rate about its fit; infinite if they disagree."""
    fitted = curves_at(fits, samples.t, order)
    off = samples.values[order] - fitted
    size = rms(fitted)
    # Noise is no disagreement: neither the rate's, which is smoothed away, nor the fit's.
    cutoff = max(fit.setting.cutoff for fit in fits)
    steady = Smoother(samples._replace(values={0: off})).fit(Setting(cutoff / 2, 4))
    omega = 2 * np.pi * cutoff
    noise = np.sqrt(variances * omega * samples.step) * omega**order
    agrees = rms(steady.at(samples.t)) <= _AGREEMENT * (size + _SMALL * size.max()) + noise
    return np.where(agrees, rms(off) ** 2, np.inf)


def rms(x: Array) -> Array:
    """The root mean square of each column."""
    return np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
