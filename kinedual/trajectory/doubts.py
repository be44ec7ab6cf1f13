"""Notes on what could overturn a verdict: motion smoothed away, or jerk made by rounding."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arguments import Array
from .bandwidth import HEADROOM, HIGHEST, residuals_of, vibration_in
from .curves import Curve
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
    excused = maximum_filter1d(uneven, 21)[:, None] * np.abs(fit.spline()(samples.t, nu=1))
    if event := burst(residuals, excused, 10 * stride):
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


def plan_doubts(t: Array, q: Array, curve: Curve) -> Iterator[str]:
    """A curve through rounded waypoints turns their last digit into jerk: a quintic, 60 / h³."""
    moving = q[:, np.ptp(q, axis=0) > 0]
    whole = (d for d in range(13) if (np.abs(moving.round(d) - moving) < 1e-14).all(axis=0).any())
    digits = next(whole, 16)
    if len(t) <= 10 or digits <= 2:  # Such numbers were typed, and are meant as they stand.
        return
    from_rounding = 60 * 10.0**-digits / np.median(np.diff(t)) ** 3
    if 1e-3 < 0.2 * np.abs(curve.evaluate(t, 3)[3]).max() < from_rounding:
        yield (
            f"The waypoints are so close that rounding to {digits} decimals can make a jerk of "
            f"{from_rounding:.2g}. Save more digits, or smooth them with --recording."
        )
