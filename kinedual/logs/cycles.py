"""In which of a controller's cycles each of a log's commands falls, though its stamp jitters."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array
from ..findings import Effect, Finding, finding
from ..text import counted
from .mending import line_list

_CATCH_UP = 50  # The rows within which a logger that has stalled is on time again.


def cycle_numbers(t: Array, rate: float) -> Array:
    """Each row's cycle, from 0. A cycle is missed only where the stamps fall behind for good."""
    lag = (t - t[0]) * rate - np.arange(len(t))  # In cycles, if none were missed.
    padded = np.pad(lag, (0, _CATCH_UP - 1), mode="edge")
    lasting_lag = sliding_window_view(padded, _CATCH_UP).min(axis=1)
    missed = np.round(np.diff(lasting_lag)).clip(0)
    return np.r_[0, np.cumsum(1 + missed)]


def missed_cycles(cycles: Array, lines: Array, line_word: str) -> Iterator[Finding]:
    """That some cycles have no row. What the controller got in those could break any limit."""
    missed = np.diff(cycles) - 1
    if missed.any():
        after = lines[1:][missed > 0].tolist()
        yield finding(
            "missed_cycle",
            f"The commands miss {counted(int(missed.sum()), 'cycle')}, before "
            f"{line_list(line_word, after)}. The rows around each were judged as if only the log "
            "had lost it; a controller that really went without may have stopped.",
            brief=f"a cycle is missed before {line_word} {after[0]}",
            effect=Effect(unbounded=True),
        )
