"""A size by which to judge a derivative's error, even where that derivative is zero."""

import numpy as np

from ..arguments import Array


def sizes_at_pace(sizes: Array) -> Array:
    """Each derivative's size, (order + 1, ...), or what it would be at the pace of a lower one.

    The quantity is in a unit that makes it about 1, so that is the size of its value.
    """
    powers = np.arange(1, len(sizes)).reshape(-1, *[1] * (sizes.ndim - 1))
    frequency = np.maximum.accumulate(sizes[1:] ** (1 / powers))
    return np.concatenate([np.ones_like(sizes[:1]), frequency**powers])
