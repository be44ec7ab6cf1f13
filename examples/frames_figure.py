"""Classical against spatial acceleration, for a point that circles at a steady speed."""

import numpy as np
from matplotlib.figure import Figure

import kinedual as kd

arm = kd.SerialChain([kd.Revolute("z")], tool=kd.htm(0, "z", [1, 0, 0]))
state = [0.6], [0.7], [0.0]
motion = arm.motion(*state)
print("classical acceleration", motion.acceleration)
print("spatial acceleration  ", kd.screw.reduced_states(arm, *state)[1, :3])

figure = Figure(figsize=(7, 4.2), layout="constrained")
axes = figure.subplots()
tool, origin = motion.position[:2], np.zeros(2)
axes.plot(*arm.position(np.linspace(-0.1, 1.5, 50)[:, None]).T[:2], ":", color="0.5")
axes.plot(*np.array([origin, tool]).T, "o-", color="0.8", linewidth=7, markersize=10, zorder=0)
for start, vector, colour, label, offset in [
    (origin, [0.3, 0], "k", "base x", (4, -3)),
    (origin, [0, 0.3], "k", "base y", (-16, 5)),
    (tool, 0.3 * motion.rotation[:2, 0], "k", "tool x", (4, 0)),
    (tool, motion.velocity[:2], "C0", "velocity: ṙ", (6, 0)),
    (tool, motion.acceleration[:2], "C3", "classical acceleration: r̈", (14, -8)),
]:
    end = start + np.asarray(vector)
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "lw": 1.8})
    axes.annotate(label, end, offset, textcoords="offset points", color=colour)
axes.text(1.12, 0.02, "The twist is constant, so the\nspatial acceleration is zero.", color="0.3")
axes.set(aspect="equal", xlim=(-0.15, 1.9), ylim=(-0.15, 1.25))
axes.set_axis_off()
figure.savefig("frames.png")
