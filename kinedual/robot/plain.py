"""The errors for a Dual where a chain takes only plain numbers. Each gives the call that works."""

from ..dual.array import holds_dual
from ..errors import InputError


def refuse_duals(value: object, name: str, advice: str) -> None:
    """Refuse a value that is or holds a Dual."""
    if holds_dual(value):
        raise InputError(f"{name} must be plain numbers here, and not Duals. {advice}") from None


def refuse_dual_dimensions(**dimensions: object) -> None:
    """Refuse a Dual among the lengths and angles that define a chain."""
    for name, value in dimensions.items():
        refuse_duals(
            value,
            name,
            "A chain's dimensions are constants. To differentiate by one, write the pose as a "
            "product of kd.htm and arm.pose.",
        )
