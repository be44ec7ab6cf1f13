"""Bend a move through a via point until the tool's jerk is least, by SciPy and exact gradients."""

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial import Legendre
from scipy.interpolate import make_interp_spline
from scipy.optimize import least_squares

import kinedual as kd

arm = kd.load("ur5e")
TIMES = [0, 1, 2]  # s
STOPS = [
    [-1.3, -0.9, 1.3, -1.9, -1.57, 0.0],
    [0.0, -1.9, 1.9, -1.6, -1.57, 0.0],  # The via point, which the arm passes without stopping.
    [1.4, -0.7, 0.9, -1.8, -1.57, 0.0],
]
LEVER = 0.1  # m. Angular jerk counts as it does at this distance from the tool point.

# The first try has the least jerk of the joints. A bend leaves the stops and the rests as they are.
rest = [(1, np.zeros(6)), (2, np.zeros(6))]
first = make_interp_spline(TIMES, STOPS, k=5, bc_type=(rest, rest))
pinned = Legendre.fromroots([0, 0, 0, 1, 2, 2, 2], domain=[0, 2])
bends = [pinned * Legendre.basis(j, domain=[0, 2]) for j in range(10)]

nodes, shares = np.polynomial.legendre.leggauss(60)  # For the integral of jerk², from -1 to 1.
weights = np.sqrt(shares)[:, None] * np.repeat([1, LEVER], 3)


def basis(t):
    """The bends and their rates, (rate, time, bend)."""
    return np.array([[bend.deriv(k)(t) for bend in bends] for k in range(4)]).mT


def state(x, t):
    return np.array([first(t, k) for k in range(4)]) + basis(t) @ x.reshape(len(bends), arm.dof)


def jerks(x):
    m = arm.motion(*state(x, 1 + nodes))
    return (np.hstack([m.jerk, m.angular_jerk]) * weights).ravel()


def slopes(x):
    by_state = arm.motion_jacobian(*state(x, 1 + nodes))  # (rate, time, 6, joint)
    by_bend = np.einsum("ti,ktij,ktb->tibj", weights, by_state, basis(1 + nodes))
    return by_bend.reshape(weights.size, x.size)


unbent, t = np.zeros(len(bends) * arm.dof), np.linspace(0, 2, 201)
found = least_squares(jerks, unbent, slopes, x_scale="jac")
moves = {"least joint jerk": unbent, "least tool jerk": found.x}
moves = {name: arm.motion(*state(x, t)) for name, x in moves.items()}
sizes = {name: np.linalg.norm(m.jerk, axis=1) for name, m in moves.items()}
before, after = (np.sqrt(np.trapezoid(size**2, t) / 2) for size in sizes.values())
print(f"The tool's RMS jerk falls from {before:.1f} to {after:.1f} m/s³ in {found.njev} steps.")

figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2)
for (name, m), colour in zip(moves.items(), ["0.55", "C0"], strict=True):
    left.plot(*m.position[:, 1:].T, ".-", markevery=10, color=colour)
    right.plot(t, sizes[name], color=colour, label=name)
for name, (_, y, z) in zip(["start", "via", "goal"], arm.position(STOPS), strict=True):
    left.plot(y, z, "ko")
    left.annotate(name, (y, z), (0, -16), textcoords="offset points", ha="center")
left.set(xlabel="y (m)", ylabel="z (m)", title="The tool from the side, with a dot each 0.1 s")
left.set_aspect("equal", "datalim")
right.set(xlabel="time (s)", ylabel="m/s³", ylim=0, title="Jerk of the tool point")
right.legend(frameon=False)
figure.savefig("minimum_jerk.png")
