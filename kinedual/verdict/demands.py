"""What a trajectory demands of each quantity at any pace, and the pace that limits allow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..quantities import order_of
from .jumps import Jumps, largest_in_cycle
from .signals import Highest, Key

SLACK = 1e-9  # A value this little over its limit is at the limit, but for rounding.


class Demands(NamedTuple):
    """The peaks between breaks and the jumps at them, at the trajectory's own pace."""

    smooth: dict[Key, Highest]
    jumps: Jumps
    breaks: Array
    period: float | None

    def peak(self, key: Key) -> Highest:
        """The most that a quantity reaches."""
        return max((reached for reached, _ in self._each(key, 1)), key=lambda x: x.value)

    def pace(self, limits: dict[Key, float]) -> float | None:
        """The largest pace that keeps these limits, or None if there is no such number."""
        pace = self._allowed(limits, 0)
        if not 0 < pace < math.inf:
            return None
        if self._allowed(limits, pace) >= pace:
            return pace
        # A faster pace crowds more jumps into one cycle, so the answer has to be searched for.
        low, high = 0.0, pace
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self._allowed(limits, middle) >= middle else (low, middle)
        return low

    def _allowed(self, limits: dict[Key, float], crowding: float) -> float:
        """The largest pace, if jumps stayed as crowded as they are at the given one."""
        paces = [math.inf]
        for key, limit in limits.items():
            for (value, _), exponent in self._each(key, crowding):
                if value and exponent:
                    paces.append((limit / value) ** (1 / exponent))
                elif value > limit * (1 + SLACK):
                    paces.append(0.0)
        return min(paces)

    def _each(self, key: Key, crowding: float) -> Iterator[tuple[Highest, int]]:
        """Each cause of a peak, with the power of the pace by which its value grows."""
        subject, quantity = key
        order = order_of(quantity)
        for k in range(order):
            sizes = self.jumps.get((subject, quantity.startswith("angular"), k))
            if sizes is not None:
                size, time = largest_in_cycle(self.breaks, sizes, (self.period or 0) * crowding)
                yield Highest(size / self.period ** (order - k) if self.period else np.inf, time), k
        yield self.smooth[key], order
