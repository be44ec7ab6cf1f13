"""The methods and operators of an ndarray, for a class that has rules for NumPy's functions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# What to run in place of each NumPy ufunc or function. The modules beside this one fill it.
HANDLERS: dict[Any, Callable[..., Any]] = {}

# NumPy functions that an ndarray also has as methods.
_METHODS = (
    *("argmax", "argmin", "clip", "conj", "copy", "cumsum", "diagonal", "dot", "max", "mean"),
    *("min", "prod", "ravel", "repeat", "squeeze", "sum", "swapaxes", "take", "trace"),
)


def _in_place(ufunc: np.ufunc) -> Any:
    """An operator such as +=. As in NumPy, it changes an array but only rebinds a scalar."""

    def operator(self: Any, other: Any) -> Any:
        if self.ndim:
            return ufunc(self, other, out=(self,))
        return ufunc(self, other)

    return operator


class ArrayMethods(NDArrayOperatorsMixin):
    """Each method calls the rule for the function of its name."""

    __slots__ = ()

    @property
    def T(self) -> Self:
        """A view with the value's axes reversed."""
        return self.transpose()

    def transpose(self, *axes: int | Sequence[int] | None) -> Self:
        """Reorder the value's axes, as an array's `transpose` does.

        Args:
            *axes: Their new order, as integers or one tuple. With none, they are reversed.

        Returns:
            A view of the same numbers.

        Raises:
            ValueError: The axes are no permutation of the value's.
        """
        if not axes:
            return HANDLERS[np.transpose](self)
        return HANDLERS[np.transpose](self, axes[0] if len(axes) == 1 else axes)

    def reshape(self, *shape: int | Sequence[int]) -> Self:
        """Give the value another shape, as an array's `reshape` does.

        Args:
            *shape: The new lengths, as integers or one tuple. One may be -1.

        Returns:
            A Dual of that shape; a view where that is possible.

        Raises:
            ValueError: The shape has another size.
        """
        return HANDLERS[np.reshape](self, shape[0] if len(shape) == 1 else shape)

    def flatten(self) -> Self:
        """Lay the elements out in one row.

        Returns:
            A copy of shape (size,).
        """
        return self.reshape(-1).copy()

    def tolist(self: Any) -> Any:
        """Take the value apart.

        Returns:
            Nested lists of scalar Duals, or one of those for a scalar.
        """
        return [row.tolist() for row in self] if self.ndim else self.copy()

    def __getattr__(self, name: str) -> Any:
        # np.sin of an object array calls .sin() on each element, and so for every ufunc.
        function = vars(np).get(name)
        if name in _METHODS or (isinstance(function, np.ufunc) and function in HANDLERS):
            return partial(vars(np)[name], self)
        raise AttributeError(f"a Dual has no attribute {name!r}")

    if TYPE_CHECKING:  # NumPy's mixin says only Any.

        def __add__(self, other: Any) -> Self: ...
        def __radd__(self, other: Any) -> Self: ...
        def __sub__(self, other: Any) -> Self: ...
        def __rsub__(self, other: Any) -> Self: ...
        def __mul__(self, other: Any) -> Self: ...
        def __rmul__(self, other: Any) -> Self: ...
        def __truediv__(self, other: Any) -> Self: ...
        def __rtruediv__(self, other: Any) -> Self: ...
        def __pow__(self, other: Any) -> Self: ...
        def __rpow__(self, other: Any) -> Self: ...
        def __matmul__(self, other: Any) -> Self: ...
        def __rmatmul__(self, other: Any) -> Self: ...
        def __neg__(self) -> Self: ...
        def __abs__(self) -> Self: ...

    __iadd__ = _in_place(np.add)
    __isub__ = _in_place(np.subtract)
    __imul__ = _in_place(np.multiply)
    __itruediv__ = _in_place(np.divide)
    __ifloordiv__ = _in_place(np.floor_divide)
    __imod__ = _in_place(np.remainder)
    __ipow__ = _in_place(np.power)

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()
