"""Values that are not known yet, on which arithmetic and NumPy's scalar functions are traced."""

from __future__ import annotations

import operator
from collections.abc import Callable
from math import inf, pi
from typing import Any

import numpy as np

from ..errors import KinedualError

MAX_OPERATIONS = 100_000  # Compiling this many takes some seconds.
_MULTIPLIED_OUT = 16  # Whole powers up to this one are products, and lose a few roundings at most.

# An operand is a constant (a float) or the position (an int) of an earlier operation.
Operand = int | float


class CannotCompile(KinedualError):
    """The function is too long or has no compiled form, or this machine cannot run kernels."""


def check_length(operations: int, most: int = MAX_OPERATIONS) -> None:
    """Refuse to compile more operations than anyone would wait for."""
    if operations > most:
        raise CannotCompile(f"it would take over {most:,} operations")


class Tape:
    """The operations so far. None is listed twice."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.symbols: dict[Any, Symbol] = {}
        # Values whose infinity or NaN a result would not show, as when they are multiplied by zero.
        self.hidden: set[int] = set()

    def apply(self, name: str, *items: Any) -> Symbol:
        """The result of an operation on symbols and constants."""
        operands = tuple(map(operand_of, items))
        # The types are part of the key, since position 2 and the constant 2.0 compare equal.
        return self.symbol((name, operands, *map(type, operands)))

    def symbol(self, key: tuple[Any, ...]) -> Symbol:
        found = self.symbols.get(key)
        if found is None:
            check_length(len(self.symbols) + 1, self.most)
            found = self.symbols[key] = Symbol(self, len(self.symbols))
        return found


class Symbol:
    """One value on a tape. Zeros and ones fold away. A comparison gives 1 or 0."""

    __slots__ = ("position", "tape")

    def __init__(self, tape: Tape, position: int) -> None:
        self.tape = tape
        self.position = position

    def __add__(self, other: Any) -> Any:
        return self if other == 0 else self.tape.apply("add", self, other)

    def __mul__(self, other: Any) -> Any:
        if other == 0:
            self.tape.hidden.add(self.position)
            return 0.0
        if other == 1:
            return self
        if other == -1:
            return -self
        return self.tape.apply("mul", self, other)

    def __sub__(self, other: Any) -> Any:
        return self if other == 0 else self.tape.apply("sub", self, other)

    def __rsub__(self, other: float) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        return self.tape.apply("neg", self)

    def __truediv__(self, other: Any) -> Any:
        return self if other == 1 else self.tape.apply("div", self, other)

    def __rtruediv__(self, other: float) -> Any:
        return self.tape.apply("div", other, self)

    def __pow__(self, other: Any) -> Any:
        if isinstance(other, Symbol) or not (abs(other) <= _MULTIPLIED_OUT and other % 1 == 0):
            return self.tape.apply("pow", self, other)
        if other < 0:
            denominator = self**-other
            self.tape.hidden.add(denominator.position)  # It may overflow while the result does not.
            return 1 / denominator
        if other == 0:
            return 1.0
        if other == 1:
            return self
        half = self ** (other // 2)
        return half * half * self ** (other % 2)

    def __rpow__(self, other: float) -> Any:
        return self.tape.apply("pow", other, self)

    def __abs__(self) -> Any:
        return self.tape.apply("fabs", self)

    def __lt__(self, other: Any) -> Any:
        return self.tape.apply("olt", self, other)

    def __le__(self, other: Any) -> Any:
        return self.tape.apply("ole", self, other)

    def __gt__(self, other: Any) -> Any:
        return self.tape.apply("ogt", self, other)

    def __ge__(self, other: Any) -> Any:
        return self.tape.apply("oge", self, other)

    def __bool__(self) -> bool:
        raise TypeError("a symbol's value is not known yet")

    __radd__ = __add__
    __rmul__ = __mul__

    @property
    def real(self) -> Symbol:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        items = [item if isinstance(item, Symbol) else float(item) for item in inputs]
        if ufunc in _EXPRESSIONS:
            return _EXPRESSIONS[ufunc](*items)
        return self.tape.apply(_INSTRUCTIONS[ufunc], *items)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is not np.where:
            return _PROPERTIES[function]
        condition, yes, no = args
        if isinstance(condition, Symbol):
            return self.tape.apply("select", condition, yes, no)
        return yes if condition else no


def operand_of(item: Any) -> Operand:
    """A symbol's position, or a constant."""
    return item.position if type(item) is Symbol else float(item)


def _remainder(a: Any, b: Any) -> Any:
    """With the sign of b, where C's has that of a."""
    rest = np.fmod(a, b)
    return np.where(np.where(b < 0, rest > 0, rest < 0), rest + b, rest)


# The names are LLVM's for comparisons, and the C library's for functions.
_SAME_NAME = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh hypot fmod"
_WITH_ARC = "sin cos tan sinh cosh tanh tan2"
_INSTRUCTIONS: dict[np.ufunc, str] = {
    **{getattr(np, name): name for name in (*_SAME_NAME.split(), "floor", "ceil", "trunc", "rint")},
    **{getattr(np, f"arc{name}"): f"a{name}" for name in _WITH_ARC.split()},
    np.equal: "oeq",
    np.not_equal: "une",
    np.absolute: "fabs",
}
_EXPRESSIONS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    **dict.fromkeys((np.positive, np.conjugate), lambda x: x),
    **dict.fromkeys((np.deg2rad, np.radians), lambda x: x * (pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda x: x * (180 / pi)),
    np.sign: lambda x: np.where(x > 0, 1.0, np.where(x < 0, -1.0, abs(x))),
    np.isnan: lambda x: np.not_equal(x, x),
    np.isinf: lambda x: np.equal(abs(x), inf),
    np.isfinite: lambda x: abs(x) < inf,
    np.remainder: _remainder,
    np.floor_divide: lambda a, b: np.rint((a - _remainder(a, b)) / b),
}
# What the rules may ask about a part: a symbol is one real number, which need not be zero.
_PROPERTIES: dict[Any, Any] = {np.ndim: 0, np.iscomplexobj: False, np.count_nonzero: 1}
