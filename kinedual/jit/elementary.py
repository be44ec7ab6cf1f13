"""Elementary functions of a vector, in LLVM.

Each takes the address of two vectors, finds its arguments there, and leaves its results there.
Sine, cosine and the exponential are written out. The rest call the C library for each lane.
"""

from collections.abc import Sequence
from math import factorial, log, pi
from typing import NamedTuple

from .vectors import Writer

_UNARY = "cbrt exp2 expm1 log log2 log10 log1p tan sinh cosh tanh asin acos atan asinh acosh atanh"
_BINARY = "atan2 hypot pow fmod"
# The C library's functions, and how many arguments each takes.
_LIBRARY = dict.fromkeys(_UNARY.split(), 1) | dict.fromkeys(_BINARY.split(), 2)


class VectorCall(NamedTuple):
    """How an operation that is no single instruction gets its result."""

    function: str
    result: int = 0  # Which of the function's two vectors holds it.


CALLS = {name: VectorCall(name) for name in ("exp", *_LIBRARY)}
CALLS["cos"] = VectorCall("cos_sin", 0)
CALLS["sin"] = VectorCall("cos_sin", 1)

# π/2 in three terms. The first two have 33 bits, so their products with a count of quarter turns
# below 2²⁰ are exact, with or without fused multiply-add.
_HALF_PI = [
    float.fromhex(x) for x in ("0x1.921fb544p0", "0x1.0b4611a6p-34", "0x1.3198a2e037073p-69")
]
_LARGEST_ANGLE = 1e6
_LN2 = [float.fromhex(x) for x in ("0x1.62e42feep-1", "0x1.a39ef35793c76p-33")]  # Likewise.
_LARGEST_EXPONENT = 700.0  # Within this, the power of two is a normal number.
_ROUNDER = 1.5 * 2**52  # Adding it rounds to an integer, which is left in the lowest bits.

# Taylor's series, to the term that falls below rounding at π/4.
_COSINE = [(-1) ** n / factorial(2 * n) for n in range(9)]
_SINE = [(-1) ** n / factorial(2 * n + 1) for n in range(9)]
_EXPONENTIAL = [1 / factorial(n) for n in range(14)]  # And at ln 2 / 2.


def function_text(name: str, width: int) -> str:
    """The definition of `@all_<name>(pair)`."""
    w = Writer(width)
    declaration = ""
    if name == "cos_sin":
        _cos_sin(w)
    elif name == "exp":
        _exp(w)
    else:
        declaration = f"declare double @{name}({', '.join(['double'] * _LIBRARY[name])})\n"
        _each_lane(w, name)
    return f"{declaration}define internal void @all_{name}(ptr %pair) #0 {{\n  {w}\n  ret void\n}}"


def _each_lane(w: Writer, name: str) -> None:
    for lane in range(w.width):
        places = [w.address("%pair", lane + i * w.width) for i in range(_LIBRARY[name])]
        arguments = ", ".join(f"double {w.let(f'load double, ptr {p}')}" for p in places)
        w.do(f"store double {w.let(f'call double @{name}({arguments})')}, ptr {places[0]}")


def _cos_sin(w: Writer) -> None:
    x = w.load("%pair", 0)
    bits, rest = _reduce_range(w, x, 2 / pi, _HALF_PI)
    square = w.arithmetic("mul", rest, rest)
    cosine = _polynomial(w, _COSINE, square)
    sine = w.arithmetic("mul", rest, _polynomial(w, _SINE, square))

    # An odd quarter turn takes (c, s) to (−s, c), and a half turn to (−c, −s).
    odd = _has_bit(w, bits, 1)
    half = _has_bit(w, bits, 2)
    cosine, sine = w.select(odd, w.arithmetic("neg", sine), cosine), w.select(odd, cosine, sine)
    cosine = w.select(half, w.arithmetic("neg", cosine), cosine)
    sine = w.select(half, w.arithmetic("neg", sine), sine)
    _store_results(w, x, _LARGEST_ANGLE, {"cos": cosine, "sin": sine})


def _has_bit(w: Writer, integers: str, bit: int) -> str:
    masked = w.let(f"and {w.integer_type} {integers}, splat (i64 {bit})")
    return w.let(f"icmp ne {w.integer_type} {masked}, zeroinitializer")


def _exp(w: Writer) -> None:
    x = w.load("%pair", 0)
    bits, rest = _reduce_range(w, x, 1 / log(2), _LN2)
    # The count of doublings goes into the exponent's bits, with their bias.
    biased = w.let(f"add {w.integer_type} {bits}, splat (i64 1023)")
    shifted = w.let(f"shl {w.integer_type} {biased}, splat (i64 52)")
    power = w.let(f"bitcast {w.integer_type} {shifted} to {w.type}")
    result = w.arithmetic("mul", _polynomial(w, _EXPONENTIAL, rest), power)
    _store_results(w, x, _LARGEST_EXPONENT, {"exp": result})


def _reduce_range(w: Writer, x: str, per_unit: float, unit: Sequence[float]) -> tuple[str, str]:
    """How many whole units x holds, in the lowest bits of integers, and what is left of it."""

    def plus_times(a: str, b: str, factor: float) -> str:
        return w.arithmetic("add", a, w.arithmetic("mul", b, w.constant(factor)))

    rounded = plus_times(w.constant(_ROUNDER), x, per_unit)
    count = w.arithmetic("sub", rounded, w.constant(_ROUNDER))
    for term in unit:
        x = plus_times(x, count, -term)
    return w.let(f"bitcast {w.type} {rounded} to {w.integer_type}"), x


def _store_results(w: Writer, x: str, largest: float, results: dict[str, str]) -> None:
    """Store the results, but leave huge arguments, infinities and NaN to the C library.

    The other lanes keep theirs, so a row's result does not depend on its neighbours.
    """
    for i, value in enumerate(results.values()):
        w.store(value, "%pair", i * w.width)
    huge = w.compare("uge", w.intrinsic("fabs", x), w.constant(largest))
    any_huge = w.let(f"call i1 @llvm.vector.reduce.or.v{w.width}i1(<{w.width} x i1> {huge})")
    w.do(f"br i1 {any_huge}, label %library, label %done\nlibrary:")
    for i, (name, value) in enumerate(results.items()):
        w.store(w.select(huge, w.intrinsic(name, x), value), "%pair", i * w.width)
    w.do("br label %done\ndone:")


def _polynomial(w: Writer, coefficients: Sequence[float], x: str) -> str:
    total = w.constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = w.arithmetic("add", w.arithmetic("mul", total, x), w.constant(coefficient))
    return total
