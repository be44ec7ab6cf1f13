"""Long logs, smoothing and the inverse map."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import kinedual as kd

from .measure import Row, best_times, command, require_same


def synthetic_log(path, kind, minutes):
    """A Panda log at 1 kHz: a noisy recording, setpoints, or a plan with five joints at rest."""
    rng, w = np.random.default_rng(0), (1 + 0.7 * np.arange(7))
    t, size = np.arange(60_000 * minutes)[:, None] / 1000, np.full(7, 0.2)
    size[2:] *= kind != "plan"
    q = [0, 0, 0, -1.5, 0, 1.8, 0] + size * np.sin(w * t)
    qd, qdd = size * w * np.cos(w * t), -size * w**2 * np.sin(w * t)
    clock, digits, columns = "time", "%.17g", [t, q]
    if kind == "recording":
        noisy = q + rng.normal(0, 1e-5, q.shape), qd + rng.normal(0, 1e-3, q.shape)
        digits, columns = "%.9f", [1.76e9 + t, *noisy]
    elif kind == "plan":
        clock, columns = "time_from_start", [t, q, qd, qdd]
    rates = ("pos", "vel", "acc")[: len(columns) - 1]
    header = ",".join([clock, *(f"panda_joint{j}_{rate}" for rate in rates for j in range(1, 8))])
    np.savetxt(path, np.hstack(columns), digits, ",", header=header, comments="")


def long_logs():
    """From the file to the verdict, by the command."""
    for kind in ("recording", "commands", "plan"):
        figures = []
        with tempfile.TemporaryDirectory() as folder:
            for minutes in (1, 10):
                synthetic_log(path := Path(folder, "log.csv"), kind, minutes)
                figures.append(command(["analyze", "panda", str(path), f"--{kind}", "--json"]))
        (short, _, _), (long, _, peak) = figures
        yield Row(f"10 min at 1 kHz as {kind}", long, "budget", 20, "s", 1)
        yield Row("its peak memory", peak / 1e6, "budget", 1000, "MB", 1)
        yield Row("its time", long, "10 × 1 min", 10 * short, "s", 10 / 12)


def smoothing():
    """RMS error of jerk on synthetic sums of sines of 1 to 6 rad/s, with noise of 1e-4 rad."""
    from scipy.signal import savgol_filter

    rng = np.random.default_rng(0)
    for rate in (30, 125, 500, 1000):
        t, errors = np.arange(10 * rate) / rate, []
        for _ in range(3):
            w, phase = rng.uniform(1, 6, (3, 6)), rng.uniform(0, 6, (3, 6))
            size = rng.uniform(0.2, 1, (3, 6)) * np.geomspace(0.02, 0.5, 6)
            angle = w * t[:, None, None] + phase
            q = (size * np.sin(angle)).sum(axis=1) + rng.normal(0, 1e-4, (len(t), 6))
            jerk = -(size * w**3 * np.cos(angle)).sum(axis=1)
            windows = np.unique(np.geomspace(7, 3 * rate, 40).astype(int) | 1)
            estimates = [savgol_filter(q, n, 5, 3, 1 / rate, axis=0) for n in windows]
            estimates.append(kd.Trajectory.fit(t, q)(t)[3])
            shares = np.linalg.norm(estimates - jerk, axis=1) / np.linalg.norm(jerk, axis=0)
            errors.append([shares[-1], shares[:-1].min(axis=0)])
        ours, theirs = 100 * np.mean(errors, axis=(0, 2))
        peer = "Savitzky–Golay, tuned by joint"
        yield Row(f"error of jerk at {rate} Hz", ours, peer, theirs, "%", 1)


def inverse():
    arm, centre = kd.load("ur5e"), np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
    w, t = 1 + 0.3 * np.arange(6), np.linspace(0, 10, 10_000)
    state = kd.derivatives(lambda t: centre + 0.4 * np.sin(w * t), t)
    call = partial(arm.inverse, arm.motion(*state), centre)
    require_same(state, call(), 1e-9)
    yield Row("inverse of a 10,000-sample path", best_times(call, rounds=3)[0], "budget", 2, "s", 1)
