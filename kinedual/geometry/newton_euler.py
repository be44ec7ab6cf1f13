"""Torque and its time derivatives, by Newton and Euler's equations in dual arithmetic.

Every vector is in the axes of its own body. There, the rate of ω's components is the angular
acceleration, so one dual number holds both. Gravity enters as an acceleration of the base upwards.
"""

from collections.abc import Sequence

from ..arguments import Array
from ..dual.series import Parts, constant, cos_sin, plus, scaled
from .dual_vectors import (
    Vector,
    add,
    add_along_z,
    cross,
    fixed,
    rate,
    times,
    transform,
    turn_about_z,
    turn_back_about_z,
)
from .geometry import BASE, Geometry
from .inertia import tensor_about_origin


def newton_euler(geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
    """τ, τ̇, …, each with an item for each coordinate. They are two fewer than the parts of q."""
    tree = geometry.along_z
    assert tree.masses is not None
    order = len(q) - 3
    zero = constant(0.0, order)
    coordinates = list(zip(*q, strict=True))

    # Outwards: each body's ω and the acceleration of its origin, and the wrench that those take.
    motions = {BASE: (fixed([0.0] * 3, order + 1), fixed((-tree.masses.gravity).tolist(), order))}
    turns, wrenches = {}, {}
    for i, step in enumerate(tree.steps):
        x = coordinates[step.coordinate]
        omega, a = motions[step.parent]
        a = add(a, _acceleration_at(fixed(step.origin[:3, 3].tolist(), order), omega))
        omega, a = (transform(step.origin[:3, :3].T.tolist(), vector) for vector in (omega, a))
        if step.slide:
            slide = times(step.slide, x)
            coriolis = cross(omega, [zero, zero, scaled(2.0, slide[1:-1])])
            a = add(a, add(_acceleration_at([zero, zero, slide[:-2]], omega), coriolis))
            a = add_along_z(a, slide[2:])
        if step.turn:
            angle = times(step.turn, x)
            turns[i] = cos_sin(angle[:-1])
            omega, a = (turn_back_about_z(*turns[i], vector) for vector in (omega, a))
            omega = add_along_z(omega, angle[1:])
        motions[i] = omega, a
        wrenches[i] = _wrench(tree.masses.bodies[i], omega, a)

    # Inwards: each joint bears the wrench of all that lies beyond it.
    rotors = tree.masses.rotors.tolist()
    torques = [scaled(J, x[2:]) if J else zero for J, x in zip(rotors, coordinates, strict=True)]
    for i, step in reversed(list(enumerate(tree.steps))):
        force, moment = wrenches[i]
        on_axis = plus(times(step.turn, moment[2]), times(step.slide, force[2]))
        torques[step.coordinate] = plus(torques[step.coordinate], on_axis)
        if step.parent == BASE:
            continue
        if step.turn:
            force, moment = (turn_about_z(*turns[i], vector) for vector in (force, moment))
        if step.slide:
            slide = times(step.slide, coordinates[step.coordinate])
            moment = add(moment, cross([zero, zero, slide], force))
        force, moment = (transform(step.origin[:3].tolist(), vector) for vector in (force, moment))
        moment = add(moment, cross(fixed(step.origin[:3, 3].tolist(), order), force))
        parent_force, parent_moment = wrenches[step.parent]
        wrenches[step.parent] = add(parent_force, force), add(parent_moment, moment)
    return list(zip(*torques, strict=True))


def _acceleration_at(r: Vector, omega: Vector) -> Vector:
    """α × r + ω × (ω × r): what the point r of a body has over its origin."""
    return add(cross(rate(omega), r), cross(omega, cross(omega, r)))


def _wrench(body: Array, omega: Vector, a: Vector) -> tuple[Vector, Vector]:
    """The force on a body, and the moment about its origin, that give it this motion."""
    mass = body[3, 3].tolist()
    first_moment = fixed(body[:3, 3].tolist(), len(a[0]) - 1)  # The mass times its centre.
    momentum = transform(tensor_about_origin(body).tolist(), omega)
    gyroscopic = cross(omega, [u[:-1] for u in momentum])
    force = add([scaled(mass, u) for u in a], _acceleration_at(first_moment, omega))
    return force, add(add(rate(momentum), gyroscopic), cross(first_moment, a))
