"""Angles written as text, such as "90 deg" or "-3*pi/4". They are parsed, never run as code."""

import math
import re

from ..errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[-+]?) *(?:(?P<number>{_NUMBER})(?: *\*(?= *(?:pi|π)))?)? *(?P<pi>pi|π)?"
    rf"(?: */ *(?P<divisor>{_NUMBER}))? *(?:(?P<degrees>deg|degrees?|°)|(?P<radians>rad|radians?))?"
)


def parse_angle(text: str, bare: float = 1.0) -> float:
    """The angle in radians. A number with neither a unit nor π is multiplied by `bare`."""
    match = len(text) < 100 and _ANGLE.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    if match and (match["number"] or match["pi"]) and float(match["divisor"] or 1):
        value = float(match["sign"] + (match["number"] or "1")) * (math.pi if match["pi"] else 1)
        value /= float(match["divisor"] or 1)
        if match["degrees"]:
            value = math.radians(value)
        elif not match["pi"] and not match["radians"]:
            value *= bare
        if math.isfinite(value):
            return value
    raise InputError(f"cannot read {text!r} as a number; write it like 1.57, '90 deg' or 'pi/2'.")
