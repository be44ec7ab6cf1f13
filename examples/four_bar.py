"""The jerk of a four-bar linkage's coupler point, from the equation that closes its loop."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import kinedual as kd

GROUND, CRANK, COUPLER, ROCKER = 0.40, 0.12, 0.36, 0.28  # metres
SPEED = 2 * np.pi  # The crank turns once a second.


def link(length, angle):
    return length * np.array([np.cos(angle), np.sin(angle)])


def loop(angles, crank):
    coupler, rocker = angles
    return link(CRANK, crank) + link(COUPLER, coupler) - link(ROCKER, rocker) - [GROUND, 0]


def joints(t):
    """The crank pin, the rocker pin and the coupler point."""
    coupler, _ = kd.implicit(loop, [0.7, 1.8], SPEED * t)
    pin = link(CRANK, SPEED * t)
    return [pin, pin + link(COUPLER, coupler), pin + link(0.26, coupler + 0.6)]


t = np.linspace(0, 1, 241)
path, _, _, jerk = kd.derivatives(joints, t, order=3)[:, :, 2]
size = np.linalg.norm(jerk, axis=1)
worst = t[size.argmax()]
print(
    f"The coupler point's jerk peaks at {size.max():.1f} m/s³, at {360 * worst:.0f}° of the crank."
)

figure = Figure(figsize=(11, 4), layout="constrained")
left, right = figure.subplots(1, 2)
a, b, point = joints(worst)
left.plot(*np.array([[0, 0], a, b, [GROUND, 0]]).T, "o-", color="0.3")
left.fill(*np.array([a, b, point]).T, color="0.88")
curve = LineCollection(np.stack([path[:-1], path[1:]], axis=1), array=size[1:], linewidths=3)
figure.colorbar(left.add_collection(curve), label="jerk (m/s³)")
left.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title="The linkage at the peak of jerk")
right.plot(360 * t, jerk, label=["x", "y"], linewidth=1)
right.plot(360 * t, size, "k", label="norm")
right.set(xlabel="crank angle (°)", ylabel="m/s³", title="Jerk of the coupler point")
right.legend(frameon=False)
figure.savefig("four_bar.png")
