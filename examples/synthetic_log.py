"""Write the synthetic log in examples/data: a smooth move in which the elbow shakes briefly."""

import numpy as np

rng = np.random.default_rng(0)
t = np.arange(751) / 250
s = np.clip((t - 0.3) / 2.4, 0, 1)
progress = s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3)
lift = np.sin(np.pi * s) ** 4
shake = 0.004 * np.exp(-(((t - 1.9) / 0.15) ** 2)) * np.sin(2 * np.pi * 6 * t)
q = np.column_stack([1.6 * progress - 0.8, -0.5 - 0.4 * lift, 1.4 - 0.4 * progress + shake])
q += rng.normal(0, 2e-5, q.shape)

header = "Synthetic data, from examples/synthetic_log.py\ntime,waist,shoulder,elbow"
np.savetxt("run.csv", np.column_stack([t, q]), ["%.3f", *["%.6f"] * 3], ",", header=header)
