"""Tables 2 and 3 of the paper: velocity to snap of a hundred nested sines, and of the RCR arm."""

import numpy as np

import kinedual as kd


def nested_sines(q):
    x, y = q
    z = x * y
    for _ in range(100):
        z = np.sin(z)
    return [np.log(x * y**2), np.sqrt(y) / x, z]


def rcr_position(q):
    theta, phi, s, beta = q
    T = kd.htm(theta, "z") @ kd.htm(phi, "x", [s, 0, 0]) @ kd.htm(beta, "z")
    return (T @ kd.htm(0, "z", [0, 0, 3]) @ kd.htm(0, "x", [2, 0, 0]))[:3, 3]


def table(title, f, state):
    print(f"{title:14}{'directional derivatives':>33}{'f(g(t + ε₁))':>36}")
    both = (kd.kinematics(f, *state, method=method)[1:] for method in ("directional", "taylor"))
    for name, *vectors in zip(["velocity", "acceleration", "jerk", "snap"], *both, strict=True):
        print(f"  {name:12}" + "   ".join("".join(f"{x:z11.4f}" for x in v) for v in vectors))


table("Nested sines", nested_sines, [[1.1, 2.2], [0.5, -2.7], [-0.1, 0.7], [0.3, 0.5], [-0.2, 0.1]])
table(
    "RCR arm",
    rcr_position,
    [[np.pi / 2, 0, 2, 0], [1, 5, 1, 1], [1, 0, 2, 1], [1, 2, 3, 4], [4, 5, 6, 7]],
)
