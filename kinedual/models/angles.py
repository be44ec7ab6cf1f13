"""Angles written as text, such as "90 deg" or "-3*pi/4". They are parsed, never run as code."""

import math
import re

from ..errors import InputError

_MAX_LENGTH = 100  # It bounds the pattern's work.
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(
    r"(?P<sign>[-+]?) *"
    rf"(?:(?P<number>{_NUMBER})(?: *\*(?= *(?:pi|π)))?)? *"  # A star stands only before π.
    r"(?P<pi>pi|π)?"
    rf"(?: */ *(?P<divisor>{_NUMBER}))? *"
    r"(?:(?P<degrees>deg|degrees?|°)|(?P<radians>rad|radians?))?"
)


def parse_angle(text: str, default_unit: float = 1.0) -> float:
    """The angle in radians. A number with neither a unit nor π is multiplied by `default_unit`."""
    angle = _angle_or_nan(text, default_unit)
    if not math.isfinite(angle):
        raise InputError(
            f"cannot read {text!r} as a number; write it like 1.57, '90 deg' or 'pi/2'."
        )
    return angle


def _angle_or_nan(text: str, default_unit: float) -> float:
    if len(text) >= _MAX_LENGTH:
        return math.nan
    match = _ANGLE.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    if not match or not (match["number"] or match["pi"]):
        return math.nan
    divisor = float(match["divisor"] or 1)
    if divisor == 0:
        return math.nan

    value = float(match["sign"] + (match["number"] or "1"))
    if match["pi"]:
        value *= math.pi
    value /= divisor
    if match["degrees"]:
        return math.radians(value)
    if match["pi"] or match["radians"]:
        return value
    return value * default_unit
