"""Cosine and sine of a vector, in LLVM. LLVM's own would become one library call a lane."""

from collections.abc import Sequence
from math import factorial, pi

from .vectors import Writer

# π/2 in three terms. The first two have 33 bits, so their products with a count of quarter turns
# below 2²⁰ are exact, with or without fused multiply-add.
_HALF_PI = [
    float.fromhex(x) for x in ("0x1.921fb544p0", "0x1.0b4611a6p-34", "0x1.3198a2e037073p-69")
]
_LARGEST = 1e6
_ROUNDER = 1.5 * 2**52  # Adding it rounds to an integer, which is left in the lowest bits.

# Taylor's series, to the term that falls below rounding at π/4.
_COSINE = [(-1) ** n / factorial(2 * n) for n in range(9)]
_SINE = [(-1) ** n / factorial(2 * n + 1) for n in range(9)]


def cos_sin_function(width: int) -> str:
    """`@cos_sin(pair)`: from an angle in the first of two vectors, leave its cosine and sine."""
    w = Writer(width)
    vector, integers, flags = w.type, f"<{width} x i64>", f"<{width} x i1>"
    x = w.load("%pair", 0)

    def plus_times(a: str, b: str, factor: float) -> str:
        return w.arithmetic("add", a, w.arithmetic("mul", b, w.constant(factor)))

    rounded = plus_times(w.constant(_ROUNDER), x, 2 / pi)
    quarters = w.arithmetic("sub", rounded, w.constant(_ROUNDER))
    rest = x
    for term in _HALF_PI:
        rest = plus_times(rest, quarters, -term)
    square = w.arithmetic("mul", rest, rest)
    cosine = _polynomial(w, _COSINE, square)
    sine = w.arithmetic("mul", rest, _polynomial(w, _SINE, square))

    # An odd quarter turn takes (c, s) to (−s, c), and a half turn to (−c, −s).
    bits = w.let(f"bitcast {vector} {rounded} to {integers}")
    masked = [w.let(f"and {integers} {bits}, splat (i64 {bit})") for bit in (1, 2)]
    odd, half = (w.let(f"icmp ne {integers} {bit}, zeroinitializer") for bit in masked)
    pair = [w.select(odd, w.arithmetic("neg", sine), cosine), w.select(odd, cosine, sine)]
    pair = [w.select(half, w.arithmetic("neg", value), value) for value in pair]
    for i, value in enumerate(pair):
        w.store(value, "%pair", i * width)

    # Huge angles, infinities and NaN go to the C library. The other lanes keep their results,
    # so a row's result does not depend on its neighbours.
    size = w.let(f"call {vector} @llvm.fabs.v{width}f64({vector} {x})")
    huge = w.let(f"fcmp uge {vector} {size}, {w.constant(_LARGEST)}")
    any_huge = w.let(f"call i1 @llvm.vector.reduce.or.v{width}i1({flags} {huge})")
    w.do(f"br i1 {any_huge}, label %library, label %done\nlibrary:")
    for i, name in enumerate(["cos", "sin"]):
        exact = w.let(f"call {vector} @llvm.{name}.v{width}f64({vector} {x})")
        w.store(w.select(huge, exact, pair[i]), "%pair", i * width)
    w.do("ret void\ndone:\n  ret void")
    return f"define internal void @cos_sin(ptr %pair) #0 {{\n  {w}\n}}"


def _polynomial(w: Writer, coefficients: Sequence[float], x: str) -> str:
    total = w.constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = w.arithmetic("add", w.arithmetic("mul", total, x), w.constant(coefficient))
    return total
