"""The paper's RCR arm by screw theory, step by step, against the dual numbers."""

import numpy as np

import kinedual as kd

np.set_printoptions(precision=10, suppress=True)
arm = kd.load("rcr")
state = np.array([[np.pi / 2, 0, 2, 0], [1, 5, 1, 1], [1, 0, 2, 1], [1, 2, 3, 4], [4, 5, 6, 7]])
q, qd, qdd = state[:3]

print("1. The screw of each coordinate, linear part first")
screws = kd.screw.joint_screws(arm, q)
for name, screw in zip(arm.joint_names, screws, strict=True):
    print(f"   {name:10}", screw)

print("2. The velocity state is their sum; the acceleration state adds their Lie products")
twists = qd[:, None] * screws
lie = sum(kd.screw.lie_product(twists[i], twists[k]) for k in range(4) for i in range(k))
print("   V", twists.sum(axis=0))
print("   A", qdd @ screws + lie)

print("3. Leibniz's rule carries this on to every reduced state")
states = kd.screw.reduced_states(arm, *state)
for name, values in zip("VAJS", states, strict=True):
    print("  ", name, values)

print("4. The tool point follows from ṙ = v* + ω × r and its derivatives")
(v_, a_, j_, s_), (omega, alpha, rho, sigma) = states[:, :3], states[:, 3:]
r = kd.screw.motion(arm, q).position
v = v_ + np.cross(omega, r)
a = a_ + np.cross(alpha, r) + np.cross(omega, v)
j = j_ + np.cross(rho, r) + 2 * np.cross(alpha, v) + np.cross(omega, a)
s = s_ + np.cross(sigma, r) + 3 * np.cross(rho, v) + 3 * np.cross(alpha, a) + np.cross(omega, j)
by_screws = np.array([r, v, a, j, s])
print(by_screws)

by_duals = kd.kinematics(arm.position, *state)
print(f"5. The dual numbers differ by at most {np.abs(by_duals - by_screws).max():.1e}")
np.testing.assert_allclose(by_duals, by_screws, atol=1e-10)
