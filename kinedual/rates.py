"""The names and units of the quantities of motion."""

RATES = ("velocity", "acceleration", "jerk", "snap")
JOINT_QUANTITIES = ("position", *RATES)
TOOL_QUANTITIES = (*RATES, *(f"angular_{rate}" for rate in RATES))

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def order_of(quantity: str) -> int:
    """How many time derivatives the quantity is from a position or an angle."""
    return JOINT_QUANTITIES.index(quantity.removeprefix("angular_"))


def rate_name(order: int) -> str:
    """What the derivative of this order is called."""
    return JOINT_QUANTITIES[order] if order < len(JOINT_QUANTITIES) else f"derivative {order}"


def unit(order: int, angular: bool) -> str:
    """The SI unit of a derivative of an angle or a length."""
    per_time = ("", "/s")[order] if order < 2 else f"/s{order}".translate(_SUPERSCRIPTS)
    return ("rad" if angular else "m") + per_time
