"""A gentle straight move of a UR5e that passes near the wrist singularity.

The tool is calm, but two wrist joints have to swing through half a turn in a moment.
"""

import numpy as np

import kinedual as kd

arm = kd.load("ur5e")
# Half way, wrist_2_joint is about one degree from zero, where the other two wrist axes line up.
middle = np.array([0.0, -1.2, 1.4, -1.0, 0.02, 0.4])
frame = arm.pose(middle)


def pose(t):
    """0.3 m along y in 2 s, from rest to rest, without turning."""
    s = t / 2
    progress = s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3)
    return kd.htm(0, "z", [0, 0.3 * (progress - 0.5), 0]) @ frame


# Follow the line back from the middle, to start on the same branch.
back = kd.Motion.from_pose(kd.Dual(kd.derivatives(pose, np.linspace(1, 0, 200), order=0)))
start = arm.inverse(back, middle)[0, -1]

move = kd.Trajectory.from_tool_path(arm, pose, (0, 2), start)
report = kd.check(arm, move)
print(report)
for subject in ("tool", *arm.joint_names):
    speed, jerk = (report.peak(subject, quantity) for quantity in ("velocity", "jerk"))
    print(f"{subject:20} velocity {speed.value:6.2f}   jerk {jerk.value:9.1f} at {jerk.time:.3f} s")
print(f"It keeps the limits if it takes {kd.retime(arm, move).span[1]:.2f} s.")
kd.plot_report(report).savefig("wrist_singularity.png")
