"""Plot the jerk of a synthetic Panda move, see which limit it breaks, and slow it down."""

import numpy as np

import kinedual as kd

panda = kd.load("panda")
ready = np.array([0, -0.3, 0, -2.2, 0, 2.0, 0.8])
swing = np.array([0.8, 0.5, 0.3, 0.4, 0.5, 0.3, 0.6])


def g(t):
    """There and back in 1.2 s. Plain NumPy: kinedual finds the derivatives."""
    return ready + swing * np.sin(np.pi * t / 1.2) ** 4


move = kd.Trajectory.from_function(g, (0, 1.2))
t = np.linspace(*move.span, 500)
kd.plot_motion(t, panda.motion(*move(t))).savefig("motion.png")

report = kd.check(panda, move)
print(report)
print(report.peak("tool", "jerk"))
kd.plot_report(report).savefig("report.png")

slower = kd.retime(panda, move)
print(slower, kd.check(panda, slower), sep="\n")
