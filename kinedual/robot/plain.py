"""The error for a Dual where a chain takes only plain numbers. It gives the call that works."""

from ..dual.array import holds_dual
from ..errors import InputError


def refuse_duals(value: object, name: str, advice: str) -> None:
    """Refuse a value that is or holds a Dual."""
    if holds_dual(value):
        raise InputError(f"{name} must be plain numbers here, and not Duals. {advice}") from None
