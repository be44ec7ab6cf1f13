"""Vectors whose x, y and z are dual numbers, over any kind of part. The sweeps are made of these.

A product has the lower of its factors' orders.
"""

from collections.abc import Sequence

from ..dual.array import Dual
from ..dual.series import Part, Parts, constant, minus, plus, product, scaled

Vector = Sequence[Parts]
Matrix = Sequence[
    Sequence[float]
]  # Rows that are fixed in time. Only their first three items count.


def fixed(xyz: Sequence[float], order: int) -> Vector:
    """A vector that does not change."""
    return [constant(x, order) for x in xyz]


def rate(vector: Vector) -> Vector:
    """The time derivative of each component."""
    return [u[1:] for u in vector]


def add(a: Vector, b: Vector) -> Vector:
    """a + b."""
    return [plus(u, v) for u, v in zip(a, b, strict=True)]


def add_along_z(vector: Vector, u: Parts) -> Vector:
    """The vector plus u times the z axis."""
    return [*vector[:2], plus(vector[2], u)]


def multiply(u: Parts, vector: Vector) -> Vector:
    """A dual number times a vector."""
    return [product(u, v) for v in vector]


def cross(a: Vector, b: Vector) -> Vector:
    """a × b."""
    return [minus(product(a[i], b[j]), product(a[j], b[i])) for i, j in [(1, 2), (2, 0), (0, 1)]]


def turn_about_z(c: Parts, s: Parts, vector: Vector) -> Vector:
    """The vector, turned by the angle with this cosine and sine."""
    x, y, z = vector
    return [minus(product(c, x), product(s, y)), plus(product(s, x), product(c, y)), z]


def turn_back_about_z(c: Parts, s: Parts, vector: Vector) -> Vector:
    """The same vector, in axes that have turned by that angle."""
    x, y, z = vector
    y, x, z = turn_about_z(c, s, [y, x, z])
    return [x, y, z]


def transform(matrix: Matrix, vector: Vector) -> Vector:
    """A constant matrix times the vector."""
    dot = _dot_in_full if isinstance(matrix[0][0], Dual) else _dot
    return [[dot(row, parts) for parts in zip(*vector, strict=True)] for row in matrix]


def times(factor: float, u: Parts) -> Parts:
    """A constant times a dual number, with no arithmetic if it is 1."""
    return u if factor == 1 else scaled(factor, u)


def _dot(row: Sequence[float], parts: Parts) -> Part:
    """A row times a vector, with no arithmetic for the row's zeros and ones."""
    terms = [p if m == 1 else m * p for m, p in zip(row[:3], parts, strict=True) if m]
    return sum(terms[1:], terms[0]) if terms else 0.0


def _dot_in_full(row: Sequence[float], parts: Parts) -> Part:
    """The same for a row of Duals, in which a zero or a one still has its derivatives."""
    return row[0] * parts[0] + row[1] * parts[1] + row[2] * parts[2]
