"""Write the synthetic files in examples/data: a run with a shake, plans, episodes and a seam."""

import numpy as np

rng = np.random.default_rng(0)
t = np.arange(751) / 250
s = np.clip((t - 0.3) / 2.4, 0, 1)
progress = s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3)
lift = np.sin(np.pi * s) ** 4
shake = 0.004 * np.exp(-(((t - 1.9) / 0.15) ** 2)) * np.sin(2 * np.pi * 6 * t)
q = np.column_stack([1.6 * progress - 0.8, -0.5 - 0.4 * lift, 1.4 - 0.4 * progress + shake])
q += rng.normal(0, 2e-5, q.shape)

note = "Synthetic data, from examples/synthetic_log.py\n"
header = note + "time,waist,shoulder,elbow"
np.savetxt("run.csv", np.column_stack([t, q]), ["%.3f", *["%.6f"] * 3], ",", header=header)

# A planner's waypoints with no timing, and a Franka's setpoints with a step in acceleration.
waypoints = [[-0.8, -0.5, 1.4], [-0.3, -0.9, 1.3], [0.4, -0.9, 1.1], [0.8, -0.5, 1.0]]
np.savetxt("waypoints.csv", waypoints, "%g", ",", header=note + "waist,shoulder,elbow")
t = np.arange(220) / 1000
q = np.tile([0, -0.3, 0, -2.2, 0, 2, 0.8], (len(t), 1))
q[:, 1] += sum(k * 3 * (t - at).clip(0) ** 2 for k, at in [(1, 0.0105), (-2, 0.1105), (1, 0.2105)])
header = note + ",".join(["time", *(f"q{j}" for j in range(1, 8))])
np.savetxt("setpoints.csv", np.column_stack([t, q]), "%.12g", ",", header=header)

# Six reaches at 30 Hz. In the fifth, the waist trembles.
t, episodes = np.arange(120) / 30, []
for i in range(6):
    s = ((t - rng.uniform(0.3, 0.6)) / rng.uniform(2.6, 3)).clip(0, 1)
    q = waypoints[0] + np.outer(s**3 * (10 - 15 * s + 6 * s**2), rng.normal([1.4, -0.3, -0.4], 0.1))
    q[:, 0] += (i == 4) * 0.004 * np.sin(np.pi * s) ** 2 * np.sin(2 * np.pi * 3 * t)
    episodes.append(np.column_stack([np.full(len(t), i), t, q + rng.normal(0, 5e-5, q.shape)]))
header = note + "episode_index,time,waist,shoulder,elbow"
np.savetxt("episodes.csv", np.vstack(episodes), ["%d", *["%.6f"] * 4], ",", header=header)

# A seam that winds over a drum with a radius of 150 mm, with the surface's normal at each point.
s = np.linspace(-1, 1, 61)
angle = 0.4 * np.sin(np.pi * s)
normals = np.column_stack([np.sin(angle), 0 * s, np.cos(angle)])
points = 150 * normals + np.outer(s, [0, 120, 0]) - [0, 0, 150]
header = note + "point,x (mm),y (mm),z (mm),nx,ny,nz"
rows = np.column_stack([np.arange(len(s)) + 1, points.round(2), normals.round(4)]) + 0.0
np.savetxt("seam.csv", rows, ["%d", *["%.2f"] * 3, *["%.4f"] * 3], ",", header=header)
