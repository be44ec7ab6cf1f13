"""Bound: a user's own limit, on any function of the state."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..arguments import whole
from ..errors import InputError
from .values import checked_limit

_MOST_RATES = 3


@dataclass(frozen=True)
class Bound:
    """A limit on the length of any function of the joints' values and rates.

    Args:
        subject: Whose it is, for reports, such as "cup".
        quantity: What it is called, such as "slip".
        function: function(q, qd, …) for one state, each (dof,), with a result of any fixed shape.
            It is NumPy code that takes Duals, and may call a robot's methods.
        limit: The most for the length of that result. `inf` removes a bound of the same names.
        order: How many rates the function takes after q, from 0 to 3.
        unit: That of the result, for reports.

    Raises:
        InputError: A name is no text, the function is not callable, or a number is out of range.
    """

    subject: str
    quantity: str
    function: Callable[..., Any]
    limit: float
    _: KW_ONLY
    order: int = 2
    unit: str = ""

    def __post_init__(self) -> None:
        names = self.subject, self.quantity
        if not all(isinstance(text, str) for text in (*names, self.unit)) or not all(names):
            raise InputError(
                f"a bound's subject, quantity and unit must be text, as in kd.Bound('cup', 'slip', "
                f"function, 0.3), not {self.subject!r}, {self.quantity!r} and {self.unit!r}."
            )
        label = label_of(self)
        if not callable(self.function):
            raise InputError(f"{label} needs a function, not {self.function!r}.")
        object.__setattr__(self, "limit", checked_limit(self.limit, f"the limit of {label}"))
        order = whole(self.order, f"the order of {label}", 0, _MOST_RATES)
        object.__setattr__(self, "order", order)


def label_of(bound: Bound) -> str:
    """What messages call a bound."""
    return f"the bound on {bound.subject} {bound.quantity}"
