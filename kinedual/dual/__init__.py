"""Dual numbers of any order, on which ordinary NumPy code runs."""

from . import formulas, functions, linalg, ufuncs  # noqa: F401  They fill Dual's table of rules.
from .array import Dual, asdual, dual_or_plain

__all__ = ["Dual", "asdual", "dual_or_plain"]
