"""Find the errors in a UR5e's DH table from noisy positions of a marker. The data are synthetic."""

import numpy as np
from matplotlib.figure import Figure

import kinedual as kd

NOMINAL = np.array(
    [
        [0, -0.425, -0.3922, 0, 0, 0],
        [np.pi / 2, 0, 0, np.pi / 2, -np.pi / 2, 0],
        [0.1625, 0, 0, 0.1333, 0.0997, 0.0996],
        [0, 0, 0, 0, 0, 0],
    ]
)
NAMES = np.array([f"{column}{row}" for column in "aαdθ" for row in "123456"])
NOISE = 5e-5  # m, in each coordinate, as from a laser tracker.


def marker(errors, q):
    a, alpha, d, theta = NOMINAL + errors.reshape(4, 6)
    arm = kd.SerialChain.from_dh(a, alpha, d, theta=theta).with_tool([0.05, 0.1, 0.1])
    return arm.position(q).ravel()


rng = np.random.default_rng(0)
true = rng.normal(0, 1e-3, 24)  # About 1 mm, or 1 mrad.
q, q_fresh = rng.uniform(-np.pi, np.pi, (2, 300, 6))
measured = marker(true, q) + rng.normal(0, NOISE, 900)

# Gauss–Newton. Combinations that hardly move the marker are cut off, and stay at their nominal.
found = np.zeros(24)
for _ in range(4):
    J = kd.jacobian(lambda errors: marker(errors, q), found)
    inverse = np.linalg.pinv(J, rtol=1e-3)
    found += inverse @ (measured - marker(found, q))

known = np.diag(inverse @ J) > 0.9999  # The others are mixed up with one another.
uncertainty = NOISE * np.linalg.norm(inverse, axis=1)
before, after = (
    1000 * np.linalg.norm((marker(errors, q_fresh) - marker(true, q_fresh)).reshape(-1, 3), axis=1)
    for errors in (np.zeros(24), found)
)
worst = 1000 * np.abs(found - true)[known].max()
print(f"On fresh poses the mean error falls from {before.mean():.2f} to {after.mean():.3f} mm.")
print(f"{known.sum()} of the 24 errors are found, to within {worst:.2f} mm or mrad.")
print(f"Only combinations are known of {', '.join(NAMES[~known])}:")
print("axes 2, 3 and 4 are parallel, and one point cannot show the last link's four numbers.")

figure = Figure(figsize=(11, 4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2.4, 1])
left.bar(NAMES, 1000 * true, color="0.82", label="true")
x = np.arange(24)
left.errorbar(x[known], 1000 * found[known], 2000 * uncertainty[known], fmt=".", label="found, ±2σ")
left.plot(x[~known], 1000 * found[~known], "x", color="C3", label="not identifiable")
left.set(ylabel="mm or mrad", title="Errors in the DH table")
left.legend(frameon=False, loc="lower left")
bins = np.geomspace(1e-3, 20, 50)
right.hist(before, bins, color="0.6", label="nominal")
right.hist(after, bins, label="calibrated")
right.set(xscale="log", xlabel="mm", ylabel="poses", title="The marker's error on fresh poses")
right.legend(frameon=False)
figure.savefig("calibration.png")
