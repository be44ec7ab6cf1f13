"""Notes on motion that a fit may have smoothed away."""

from collections.abc import Iterator, Sequence

import numpy as np

from .bandwidth import HEADROOM, HIGHEST, residuals_of, vibration_in
from .pspline import GAP_STEPS, Fit, Samples
from .residuals import burst


def fit_doubts(
    samples: Samples, fit: Fit, stride: int, start: float, names: Sequence[str]
) -> Iterator[str]:
    """Motion that may have been smoothed away."""
    from scipy.ndimage import maximum_filter1d

    residuals = residuals_of(samples, fit)
    # A stamp may be off by as much as those around it are uneven, and its sample by that × speed.
    waits = np.diff(samples.t, prepend=-samples.step)
    uneven = np.where(waits <= GAP_STEPS * samples.step, np.abs(waits - samples.step), 0)
    explained = maximum_filter1d(uneven, 21)[:, None] * np.abs(fit.spline()(samples.t, nu=1))
    if event := burst(residuals, explained, 10 * stride):
        yield (
            f"Near {start + samples.t[event.row]:.3f} s, the samples of {names[event.joint]} stray "
            f"from the curve by {abs(residuals[event]):.2g}, far more than elsewhere. If that is "
            "motion and not bad rows, its peaks are understated; try a higher cutoff."
        )
    if line := vibration_in(samples, fit, residuals):
        jerk = line.amplitude * (2 * np.pi * line.frequency) ** 3
        yield (
            f"The samples of {names[line.joint]} vibrate by {line.amplitude:.2g} at "
            f"{line.frequency:.3g} Hz, above the cutoff. If that is motion, it adds a jerk of "
            f"{jerk:.2g} to the peaks; try a cutoff of "
            f"{min(HEADROOM * line.frequency, HIGHEST / samples.step):.3g} Hz."
        )
