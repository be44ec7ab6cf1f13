"""Noting the comparisons that look like a guard against a special value, such as a zero angle.

A Dual sees only the branch that it takes, and a guard's branch often has the right value with the
wrong derivatives. `calculus/guards.py` looks into the points that are noted here.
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
    """Whether the value ties with the bound, or is as near as one like 1e-6 or 1 − 1e-9 allows."""
    tolerance = abs(bound - np.rint(bound))
    tolerance = np.where(tolerance <= NARROW, tolerance, 0.0)
    return abs(value - bound) - TIE * abs(bound) <= tolerance


def note(epsilon: object, suspect: Array) -> None:
    """Tell a call in which of its lanes a comparison was suspect, and where in the code that is."""
    if isinstance(epsilon, Call) and suspect.any():
        place = epsilon.place or users_line()
        lanes: Part = suspect.reshape(-1, suspect.shape[-1]).any(axis=0)
        epsilon.suspects[place] = lanes | epsilon.suspects.get(place, False)


def users_line() -> str:
    """The line that is running, outside this package and NumPy."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
    code, number = frame.f_code, frame.f_lineno
    text = linecache.getline(code.co_filename, number).strip()
    place = f"{code.co_name} ({Path(code.co_filename).name}, line {number})"
    return f"`{text}` in {place}" if text else place
