"""Synthetic mechanisms, each with a closed form in mpmath that shares nothing with the library.

A closed form gives, for a time t, the driven coordinates and the tool's pose.
"""

from math import comb

import mpmath as mp
import numpy as np

import kinedual as kd

DRAG_LINK = 0.1, 0.3, 0.35, 0.32  # Ground, crank, coupler and rocker, in m.
PARALLELOGRAM = 0.4, 0.1, 0.4, 0.1
DOUBLE_ROCKER = 0.4, 0.3, 0.15, 0.3


def at(x=0.0, y=0.0, z=0.0):
    return kd.htm(0, "z", [x, y, z])


def turn(angle, axis, shift=(0, 0, 0)):
    """A pose in mpmath's numbers."""
    T = np.eye(4, dtype=object)
    i, j = {"x": (1, 2), "y": (2, 0), "z": (0, 1)}[axis]
    T[i, i] = T[j, j] = mp.cos(angle)
    T[j, i], T[i, j] = mp.sin(angle), -mp.sin(angle)
    T[:3, 3] = shift
    return T


def exact(closed_form, times, order=4):
    """The rates of x and of the pose, (order + 1, times, …), by differences of 1e-15."""
    driven, poses = [], []
    with mp.workdps(100):
        h = mp.mpf(10) ** -15
        for t in times:
            samples = [closed_form(mp.mpf(t) + i * h) for i in range(order + 1)]
            for rates, values in zip((driven, poses), zip(*samples, strict=True), strict=True):
                values = np.array(values, object)
                rates.append(
                    [
                        sum((-1) ** (k - i) * comb(k, i) * values[i] for i in range(k + 1)) / h**k
                        for k in range(order + 1)
                    ]
                )
    return tuple(np.array(rates, float).swapaxes(0, 1) for rates in (driven, poses))


def uneven(t):
    """A crank's angle, with rates of every order."""
    return t + mp.sin(t) / 3


def slider_crank(driven="crank", q0=([1, -1.2, 0.3], [1.2])):
    crank = kd.SerialChain(
        [
            kd.Revolute("z", name="crank"),
            kd.Revolute("z", origin=at(0.3)),
            kd.Revolute("z", origin=at(1.1)),
        ]
    )
    return kd.Mechanism([crank, kd.SerialChain([kd.Prismatic("x", name="slider")])], [driven], q0)


def slider_crank_form(t):
    crank = uneven(t)
    slide = 0.3 * mp.cos(crank) + mp.sqrt(mp.mpf(1.1) ** 2 - (0.3 * mp.sin(crank)) ** 2)
    return [crank], turn(0, "z", [slide, 0, 0])


def four_bar_legs(lengths):
    """The tool is the coupler, at the rocker's pin."""
    ground, crank, coupler, rocker = lengths
    left = [kd.Revolute("z", name="crank"), kd.Revolute("z", origin=at(crank), name="pin")]
    right = [
        kd.Revolute("z", origin=at(ground), name="rocker"),
        kd.Revolute("z", origin=at(rocker)),
    ]
    return [kd.SerialChain(left, tool=at(coupler)), kd.SerialChain(right)]


def four_bar(lengths=DRAG_LINK, q0=([0, 2], [1.4, 0.6])):
    return kd.Mechanism(four_bar_legs(lengths), ["crank"], q0)


def parallelogram():
    return four_bar(PARALLELOGRAM, ([1, -0.9], [1.1, -1]))


def four_bar_form(t, lengths=DRAG_LINK):
    ground, a, b, c = map(mp.mpf, lengths)
    crank = uneven(t)
    pin = a * mp.expj(crank)
    diagonal = pin - ground
    opening = mp.acos((abs(diagonal) ** 2 + c**2 - b**2) / (2 * abs(diagonal) * c))
    end = ground + c * mp.sign(diagonal) * mp.expj(opening)
    return [crank], turn(mp.arg(end - pin), "z", [end.real, end.imag, 0])


ARCS = 1.2, 0.4, 1.1, 0.9  # Of a spherical four-bar's ground, crank, coupler and rocker.


def spherical_four_bar():
    ground, crank, coupler, rocker = ARCS
    left = kd.SerialChain.from_dh([0, 0], [crank, coupler], [0, 0], tool=at(z=0.5))
    right = kd.SerialChain.from_dh([0, 0], [rocker, 0], [0, 0], tool=at(z=0.5))
    legs = [left, right.with_base(kd.htm(ground, "x"))]
    return kd.Mechanism(legs, ["leg_1.joint_1"], [[0, 1], [1.7, -1]])


def spherical_four_bar_form(t):
    ground, crank, coupler, rocker = ARCS
    first = turn(uneven(t), "z") @ turn(crank, "x")
    x, y, z = first[:3, :3].T @ turn(ground, "x")[:3, 2]  # The rocker's axis, seen from the crank.
    cosine = (mp.cos(rocker) - z * mp.cos(coupler)) / (mp.sin(coupler) * mp.hypot(x, y))
    second = mp.atan2(x, -y) + mp.acos(cosine)
    return [uneven(t)], first @ turn(second, "z") @ turn(coupler, "x") @ turn(0, "z", [0, 0, 0.5])


ALPHA, BETA, SIDE = 0.6, 1.3, 0.5  # A Bennett linkage's lengths are SIDE · sin of its twists.


def bennett(error=0.0):
    a, b = SIDE * np.sin([ALPHA, BETA]) + [error, 0]
    out = kd.SerialChain.from_dh([a, b], [ALPHA, BETA], [0, 0], names=["crank", "second"])
    back = kd.SerialChain.from_dh([-b, -a], [-BETA, -ALPHA], [0, 0], modified=True)
    return kd.Mechanism([out, back], ["crank"], [[1, 2.5], [2.5, 1]])


def bennett_form(t):
    alpha, beta, first = mp.mpf(ALPHA), mp.mpf(BETA), uneven(t)
    ratio = mp.sin((beta + alpha) / 2) / mp.sin((beta - alpha) / 2)
    second = 2 * mp.atan2(ratio * mp.cos(first / 2), mp.sin(first / 2))
    links = [turn(twist, "x", [SIDE * mp.sin(twist), 0, 0]) for twist in (alpha, beta)]
    return [first], turn(first, "z") @ links[0] @ turn(second, "z") @ links[1]


BASE, ARM, ROD, PLATE = 0.2, 0.3, 0.7, 0.05  # A Delta's radii and lengths.
THIRDS = 2 * np.pi / 3 * np.arange(3)


def delta(metre=1.0):
    def leg(i):
        joints = [
            kd.Revolute("y", origin=kd.htm(THIRDS[i], "z") @ at(BASE * metre), name=f"motor_{i}"),
            kd.Universal("y", "z", origin=at(ARM * metre)),
            kd.Universal("z", "y", origin=at(ROD * metre)),
        ]
        return kd.SerialChain(joints, tool=at(-PLATE * metre) @ kd.htm(-THIRDS[i], "z"))

    motors = [f"motor_{i}" for i in range(3)]
    return kd.Mechanism(map(leg, range(3)), motors, [[0.3, 2, 0, 0, -2.3]] * 3)


def delta_form(t):
    point = np.array([0.2 * mp.sin(t), 0.15 * mp.cos(2 * t), -0.62 + 0.08 * mp.sin(3 * t)])
    motors = []
    for angle in THIRDS:
        x, y, z = turn(-angle, "z")[:3, :3] @ point + [mp.mpf(PLATE) - BASE, 0, 0]
        cosine = (x * x + y * y + z * z + mp.mpf(ARM) ** 2 - mp.mpf(ROD) ** 2) / (2 * ARM)
        motors.append(mp.atan2(-z, x) - mp.acos(cosine / mp.hypot(x, z)))
    return motors, turn(0, "z", point)


def ring(radius, degrees):
    angles = np.radians(degrees)
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


FEET = ring(0.5, [-15, 15, 105, 135, 225, 255])
HIPS = ring(0.3, [-45, 45, 75, 165, 195, 285])


def stewart(spinning=False):
    """With a ball at each end, every rod can spin."""

    def leg(i):
        origin = at(*FEET[i])
        foot = kd.Spherical(origin=origin) if spinning else kd.Universal("x", "y", origin=origin)
        joints = [foot, kd.Prismatic("z", name=f"rod_{i}"), kd.Spherical()]
        return kd.SerialChain(joints, tool=at(*-HIPS[i]))

    guess = [0] * (2 + spinning) + [0.7, 0, 0, 0]
    return kd.Mechanism(map(leg, range(6)), [f"rod_{i}" for i in range(6)], [guess] * 6)


def stewart_form(t):
    shift = [0.1 * mp.sin(t), 0.1 * mp.cos(2 * t), 0.6 + 0.1 * mp.sin(3 * t)]
    T = turn(0.4 * mp.sin(t), "z", shift) @ turn(0.2 * mp.cos(t), "y") @ turn(t / 20, "x")
    rods = HIPS @ T[:3, :3].T + T[:3, 3] - FEET
    return [mp.sqrt(rod @ rod) for rod in rods], T


def drag_link_with_a_ball(crank=0.0, lean=0.0):
    """A ball is the crank's bearing. Its middle angle is the crank's, and so locks at ±90°.

    The rocker is driven. With a lean, the ball's angles only pass near their lock.
    """
    frame = kd.htm(lean, "x") @ kd.htm(np.pi / 2, "x")
    pin = kd.Revolute("z", origin=frame.T @ at(DRAG_LINK[1]))
    left = kd.SerialChain([kd.Spherical(origin=frame), pin], tool=at(DRAG_LINK[2]))
    legs = [left, four_bar_legs(DRAG_LINK)[1]]
    rocker = four_bar().solve([crank])[0, 2]
    return kd.Mechanism(legs, ["rocker"], [[0, crank, 0, 2], [rocker, 0.6]])
