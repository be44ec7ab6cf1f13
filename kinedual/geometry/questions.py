"""The names by which the inverse map calls the formulas."""

from typing import Any

from .formulas import JACOBIAN, POSE, ArrayFormula
from .geometry import Geometry

__all__ = ["JACOBIAN", "POSE", "answer"]


def answer(formula: ArrayFormula, geometry: Geometry, q: Any, eager: bool = True) -> Any:
    """The formula at a checked state."""
    return formula(geometry, q, in_advance=eager)
