"""Calling a user's function on a Dual, with advice when it cannot take one."""

from collections.abc import Callable
from typing import Any

from ..dual.array import FILL_ADVICE, Dual, as_dual_like
from ..errors import InputError


def call_on_dual(f: Callable[[Dual], Any], x: Dual) -> Dual:
    """f(x) as one Dual, whichever form f returns it in."""
    try:
        y = f(x)
    except ValueError as error:
        # NumPy has no error class for this. With "shape", the same words mean a ragged list.
        if "setting an array element with a sequence" not in str(error) or "shape" in str(error):
            raise
        raise InputError(f"the function put a Dual into a float array. {FILL_ADVICE}") from error
    except TypeError as error:
        error.add_note(
            "kinedual ran the function on Duals. Build poses with kd.htm, pass an SE3 as its .A, "
            "and wrap an array that mixes Duals and numbers in kd.asdual."
        )
        raise
    return as_dual_like(y, x, "the function's result")
