"""A straight move of a UR5e's tool between two poses, which turns about one axis on the way."""

import numpy as np

import kinedual as kd

arm = kd.load("ur5e")
q = np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
start = arm.pose(q)
end = kd.htm(0, "z", [0.1, 0.3, 0.1]) @ start @ kd.trexp([0, 0, 0, 0.3, -0.2, 0.6])

path = kd.Trajectory.from_tool_path(arm, lambda s: kd.trinterp(start, end, s), (0, 1), q)

s = np.linspace(0, 1, 101)
poses = arm.pose(path(s, order=0)[0])
line = np.linspace(start[:3, 3], end[:3, 3], len(s))
print(f"The tool stays within {np.abs(poses[:, :3, 3] - line).max():.0e} m of the line.")
print(f"It turns by {np.linalg.norm(kd.trlog(np.linalg.inv(start) @ poses[-1])[3:]):.3f} rad.")

limits = kd.Limits(joint={"acceleration": 10}, tool={"velocity": 0.5, "jerk": 20})
move = kd.fastest(arm, path, limits)
print(f"At its fastest it takes {move.span[1]:.3f} s.", kd.check(arm, move, limits))
