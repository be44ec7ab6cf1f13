"""Elementary functions of a vector, in LLVM.

Each takes the address of two vectors, finds its arguments there, and leaves its results there.
Sine, cosine and the exponential are written out. The rest call the C library for each lane.
"""

from collections.abc import Sequence
from math import factorial, log, pi

from .vectors import Writer

_UNARY = "cbrt exp2 expm1 log log2 log10 log1p tan sinh cosh tanh asin acos atan asinh acosh atanh"
_LIBRARY = dict.fromkeys(_UNARY.split(), 1) | dict.fromkeys(("atan2", "hypot", "pow", "fmod"), 2)

# For each operation that is a call: the function, and which of its two vectors holds the result.
CALLS = {"cos": ("cos_sin", 0), "sin": ("cos_sin", 1)} | {f: (f, 0) for f in ("exp", *_LIBRARY)}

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
    w, declaration = Writer(width), ""
    if name in _LIBRARY:
        declaration = f"declare double @{name}({', '.join(['double'] * _LIBRARY[name])})\n"
        _each_lane(w, name)
    else:
        {"cos_sin": _cos_sin, "exp": _exp}[name](w)
    return f"{declaration}define internal void @all_{name}(ptr %pair) #0 {{\n  {w}\n  ret void\n}}"


def _each_lane(w: Writer, name: str) -> None:
    for lane in range(w.width):
        places = [w.address("%pair", lane + i * w.width) for i in range(_LIBRARY[name])]
        arguments = ", ".join(f"double {w.let(f'load double, ptr {p}')}" for p in places)
        w.do(f"store double {w.let(f'call double @{name}({arguments})')}, ptr {places[0]}")


def _cos_sin(w: Writer) -> None:
    x, integers = w.load("%pair", 0), f"<{w.width} x i64>"
    bits, rest = _reduced(w, x, 2 / pi, _HALF_PI)
    square = w.arithmetic("mul", rest, rest)
    cosine = _polynomial(w, _COSINE, square)
    sine = w.arithmetic("mul", rest, _polynomial(w, _SINE, square))

    # An odd quarter turn takes (c, s) to (−s, c), and a half turn to (−c, −s).
    masked = [w.let(f"and {integers} {bits}, splat (i64 {bit})") for bit in (1, 2)]
    odd, half = (w.let(f"icmp ne {integers} {bit}, zeroinitializer") for bit in masked)
    pair = [w.select(odd, w.arithmetic("neg", sine), cosine), w.select(odd, cosine, sine)]
    pair = [w.select(half, w.arithmetic("neg", value), value) for value in pair]
    _finish(w, x, _LARGEST_ANGLE, dict(zip(("cos", "sin"), pair, strict=True)))


def _exp(w: Writer) -> None:
    x, integers = w.load("%pair", 0), f"<{w.width} x i64>"
    bits, rest = _reduced(w, x, 1 / log(2), _LN2)
    # The count of doublings goes into the exponent's bits, with their bias.
    biased = w.let(f"add {integers} {bits}, splat (i64 1023)")
    shifted = w.let(f"shl {integers} {biased}, splat (i64 52)")
    power = w.let(f"bitcast {integers} {shifted} to {w.type}")
    result = w.arithmetic("mul", _polynomial(w, _EXPONENTIAL, rest), power)
    _finish(w, x, _LARGEST_EXPONENT, {"exp": result})


def _reduced(w: Writer, x: str, per_unit: float, unit: Sequence[float]) -> tuple[str, str]:
    """How many whole units x holds, in the lowest bits of integers, and what is left of it."""

    def plus_times(a: str, b: str, factor: float) -> str:
        return w.arithmetic("add", a, w.arithmetic("mul", b, w.constant(factor)))

    rounded = plus_times(w.constant(_ROUNDER), x, per_unit)
    count = w.arithmetic("sub", rounded, w.constant(_ROUNDER))
    for term in unit:
        x = plus_times(x, count, -term)
    return w.let(f"bitcast {w.type} {rounded} to <{w.width} x i64>"), x


def _finish(w: Writer, x: str, largest: float, results: dict[str, str]) -> None:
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
