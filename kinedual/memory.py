"""A hint to the allocator, for work that makes and drops many arrays of a middle size."""

from functools import cache

import numpy as np

_LARGE = 2**21  # Doubles.


@cache
def keep_freed_memory() -> None:
    """Free one large array, untouched, as most long-running programs have done by themselves.

    Until then glibc hands each large temporary back to the system, and the page faults on the next
    take longer than the arithmetic.
    """
    np.empty(_LARGE)
