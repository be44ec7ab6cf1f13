"""Spotting the comparisons that look like a guard against a special value, such as a zero angle.

A Dual sees only the branch that it takes, and a guard's branch often has the right value with the
wrong derivatives. `calculus/guards.py` looks into the points that are flagged here.
"""

import linecache
import sys
from pathlib import Path

import numpy as np

from ..arguments import Array
from .lanes import Call
from .series import Part

NARROW = 1e-3  # The widest tolerance that counts as a guard's.
TIE = 4 * np.finfo(float).eps  # Values that differ by this share are equal but for rounding.

_LIBRARIES = ("kinedual", "numpy")


def within_tolerance(value: Part, bound: Part) -> Part:
    """Whether `value < bound` or the like may be a guard, with the value inside or on its edge.

    A bound near a whole number, such as 1e-6 or 1 − 1e-9, is read as a tolerance around that
    number. With any other bound, only a tie counts.
    """
    tolerance = abs(bound - np.rint(bound))
    tolerance = np.where(tolerance <= NARROW, tolerance, 0.0)
    return abs(value - bound) - TIE * abs(bound) <= tolerance


def flag_suspects(epsilon: object, suspect: Array) -> None:
    """Tell a call in which of its lanes a comparison was suspect, and on which line of code."""
    if isinstance(epsilon, Call) and suspect.any():
        line = epsilon.place or users_line()
        lanes: Part = suspect.reshape(-1, suspect.shape[-1]).any(axis=0)
        epsilon.suspects[line] = lanes | epsilon.suspects.get(line, False)


def users_line() -> str:
    """The line that is running outside this package and NumPy, quoted for a message."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
    code = frame.f_code
    text = linecache.getline(code.co_filename, frame.f_lineno).strip()
    location = f"{code.co_name} ({Path(code.co_filename).name}, line {frame.f_lineno})"
    return f"`{text}` in {location}" if text else location
