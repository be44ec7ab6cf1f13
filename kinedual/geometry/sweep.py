"""The tool's motion in one pass from the tool to the base, over any kind of part.

The point and the angular velocity are carried as dual numbers, but the rotation as a value only.
That is about half the work of multiplying dual matrices.
"""

from collections.abc import Sequence

from ..dual.series import Part, Parts, cos_sin, minus, plus, product, scaled
from .geometry import Geometry

Vector = Sequence[Parts]  # x, y and z, each a dual number.


def sweep(geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
    """The rows of a Motion: each linear derivative, each angular one, then the rotation's entries.

    q[k][i] is the k-th derivative of coordinate i.
    """
    chain = geometry.along_z
    order = len(q) - 1
    tool = chain.tool[:3].tolist()
    point: Vector = [[row[3], *[0.0] * order] for row in tool]
    omega: Vector = [[0.0] * order] * 3
    axes: list[Vector] = [[[row[j]] for row in tool] for j in range(3)]

    for step in reversed(chain.steps):
        x = [part[step.coordinate] for part in q]
        if step.turn:
            angle = _times(step.turn, x)
            c, s = cos_sin(angle)
            point, omega, *axes = (_turn_about_z(c, s, vector) for vector in (point, omega, *axes))
            omega = [*omega[:2], plus(omega[2], angle[1:])]
        if step.slide:
            point = [*point[:2], plus(point[2], _times(step.slide, x))]
        origin = step.origin[:3].tolist()
        point, omega, *axes = (_rotate(origin, vector) for vector in (point, omega, *axes))
        point = [[u[0] + row[3], *u[1:]] for u, row in zip(point, origin, strict=True)]

    rotation = [axis[i][0] for i in range(3) for axis in axes]
    return [*zip(*point, strict=True), *zip(*omega, strict=True), rotation]


def _turn_about_z(c: Parts, s: Parts, vector: Vector) -> Vector:
    x, y, z = vector
    return [minus(product(c, x), product(s, y)), plus(product(s, x), product(c, y)), z]


def _rotate(frame: Sequence[Sequence[float]], vector: Vector) -> Vector:
    return [[_dot(row, parts) for parts in zip(*vector, strict=True)] for row in frame]


def _dot(row: Sequence[float], parts: Parts) -> Part:
    """A row of a rotation times a vector, with no arithmetic for the row's zeros and ones."""
    first, *rest = (p if m == 1 else m * p for m, p in zip(row[:3], parts, strict=True) if m)
    return sum(rest, first)


def _times(factor: float, u: Parts) -> Parts:
    return u if factor == 1 else scaled(factor, u)
