"""What an IMU on a UR5e's forearm reads, and how fast those readings change."""

import numpy as np
from matplotlib.figure import Figure

import kinedual as kd

arm = kd.load("ur5e").with_link("imu", "link_3", kd.htm(np.pi / 2, "x", [0.1, 0, 0.06]))
start = np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
swing = kd.Trajectory.from_function(lambda t: start + 0.5 * np.sin([2, 3, 4, 0, 0, 0] * t), (0, 3))
t = np.linspace(0, 3, 601)

T = arm.motion(*swing(t, order=3), link="imu").htm  # The sensor's pose, as a Dual in time.
R = kd.Dual(T.parts[:2, :, :3, :3])  # One rate of each reading needs one rate of R.
acceleration = T[:, :3, 3].derivative().derivative()
accelerometer = ((acceleration - arm.gravity)[:, None] @ R)[:, 0]  # Rᵀ (a − g)
spin = R.swapaxes(1, 2) @ kd.Dual(T.parts[1:3, :, :3, :3])  # Rᵀ Ṙ is the cross product with ω.
gyroscope = spin[:, [2, 0, 1], [1, 2, 0]]

force, rate = np.linalg.norm(accelerometer.parts, axis=-1).max(axis=1)
print(f"The accelerometer reads up to {force:.1f} m/s², and changes by up to {rate:.1f} m/s³.")

figure = Figure(figsize=(10, 5), layout="constrained")
panels = figure.subplots(2, 2, sharex=True)
titles = ["Accelerometer (m/s²)", "Gyroscope (rad/s)", "Its rate (m/s³)", "Its rate (rad/s²)"]
curves = [reading.parts[k] for k in (0, 1) for reading in (accelerometer, gyroscope)]
for axes, title, curve in zip(panels.flat, titles, curves, strict=True):
    axes.plot(t, curve, label=["x", "y", "z"], linewidth=1)
    axes.set_title(title)
panels[0, 0].legend(frameon=False, ncols=3)
figure.supxlabel("time (s)")
figure.savefig("imu.png")
