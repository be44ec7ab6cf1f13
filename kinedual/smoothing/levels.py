"""How much noise there is in one kind of difference of the rows, at each speed of a joint.

It is measured on the same difference of the residuals, by medians, which a few events do not move.
So it is right for noise of any colour.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ..arguments import Array
from .equations import ORDERS, Setting
from .rows import LONGEST_CYCLE, NOISIEST

FEW = 32  # Fewer differences than this do not tell their own noise.


class NoiseLevels:
    """Each level is the standard deviation of white noise on a row that would do as much."""

    def __init__(self, sizes: Array, speeds: Array, stride: int, shares: Array) -> None:
        """From the residuals' differences and the speeds there, each (n, joints), with no sign."""
        self.shares = shares
        self.overlap = min(stride, 2)  # So many differences in a row count as one.
        self.ranks = speeds.argsort(axis=0), np.arange(speeds.shape[1])  # The slowest first.
        self.unsorted_speeds = speeds
        self.sizes = sizes[self.ranks]
        self.overall = self._spread(self.sizes)
        at_rest = self._spread(self.sizes[: max(len(sizes) // 4, FEW)])
        self.sensor = np.minimum(at_rest, 2 * NOISIEST * stride**0.5)
        self.least = np.minimum(self.overall, self.sensor)

    @cached_property
    def speeds(self) -> Array:
        """In the order of the sizes. They are needed only if some difference stands out."""
        return self.unsorted_speeds[self.ranks]

    def apparent(self, speeds: Array) -> Array:
        """All that looks like noise at these speeds, and so all that a proof must allow for.

        A joint is often noisier the faster it moves. So this is the largest of the levels of all
        the differences, of the faster half, of the fastest quarter and so on.
        """
        levels = np.broadcast_to(self.overall, speeds.shape)
        count = len(self.sizes) // 2
        while count >= FEW * self.overlap:
            among = np.where(speeds >= self.speeds[-count], self._spread(self.sizes[-count:]), 0)
            levels = np.maximum(levels, among)
            count //= 2
        return levels

    def credible(self, speeds: Array) -> Array:
        """The most noise that has a likely cause at these speeds. What passes it is likely motion.

        The sensor's own shows at rest. The rest comes of timing, so it is there all along the way,
        in proportion to the speed, and is no more than if a row were a controller's cycle old.
        """
        way = np.cumsum(self.speeds + np.finfo(float).eps, axis=0)
        marks = (np.arange(len(way)) + 0.5) / len(way)
        # In these rows, each bit of the way counts alike, and not each bit of the time.
        rows = np.transpose([np.searchsorted(column, marks * column[-1]) for column in way.T])
        moving = self._spread(np.take_along_axis(self.sizes, rows, axis=0))
        usual_speed = np.take_along_axis(self.speeds, rows, axis=0).mean(axis=0)
        from_timing = np.maximum(moving - self.sensor, 0)
        from_timing = from_timing * (1 + speeds / (usual_speed + np.finfo(float).eps))
        return np.asarray(self.sensor + np.minimum(from_timing, speeds * LONGEST_CYCLE / 2))

    def _spread(self, sizes: Array) -> Array:
        """Each column's level, on the high side if there are few sizes to tell it."""
        middle = len(sizes) // 2
        median = np.sort(sizes, axis=0)[middle]
        caution = 1 + 3 * (self.overlap / len(sizes)) ** 0.5
        return np.asarray(median * (caution / 0.6745) / self.shares)  # As for Gaussian noise.


def shares_left(settings: Sequence[Setting], stride: int, step: float) -> Array:
    """The share of the noise in a difference that the fits leave in the residuals, (5, joints)."""
    cycles, power = _difference_spectra(stride)
    left = np.array([setting.stopped(cycles / (stride * step)) for setting in settings])
    return np.asarray(np.sqrt(power @ left.T**2))


@cache
def _difference_spectra(stride: int) -> tuple[Array, Array]:
    """Some frequencies, in cycles a stride, and their shares of the noise in each difference."""
    cycles = (np.arange(FEW) + 0.5) / FEW * min(stride / 2, 2)
    block = np.sinc(cycles) / np.sinc(cycles / stride)
    power = (block * np.sin(np.pi * cycles) ** np.arange(ORDERS)[:, None]) ** 2
    return cycles, power / power.sum(axis=1, keepdims=True)
