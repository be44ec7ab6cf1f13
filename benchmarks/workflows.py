"""Directional derivatives, long logs, smoothing and the inverse map."""

import tempfile
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import kinedual as kd

from .measure import Row, best_times, in_fresh_process, require_same
from .peers import algopy_directional


def cosine_wave(q, lib=np):
    r = q[:-1] ** 2 + q[1:] ** 2 + 0.5 * q[:-1] * q[1:]
    return -lib.sum(lib.exp(-r / 8) * lib.cos(4 * lib.sqrt(r)))


def wave_times(warm):
    """Ours and AlgoPy's at 3100 variables, and ours at 31,000, in milliseconds."""
    import algopy

    def case(m):
        x = np.arange(1.0, m + 1)
        return np.log(x), np.array([x, np.sin(x), np.cos(x), np.sqrt(x)])

    if warm:  # Once glibc has freed a block this large, it stops returning smaller ones.
        np.ones(3 * 10**6)
    small, large = (
        partial(kd.directional, cosine_wave, q, *v) for q, v in map(case, (3100, 31_000))
    )
    peer = partial(algopy_directional, partial(cosine_wave, lib=algopy), *case(3100))
    require_same(small(), peer(), 1e-10)
    ours, theirs = best_times(small, peer, rounds=30) * 1e3
    return ours, theirs, best_times(large)[0] * 1e3


def directional():
    for warm, heap in enumerate(("a new process", "a warm heap")):
        with get_context("spawn").Pool(1) as pool:
            ours, theirs, larger = pool.apply(wave_times, [warm])
        yield Row(f"cosine wave, 3100 variables, {heap}", ours, "AlgoPy", theirs, "ms", 1)
    yield Row("cosine wave, 31,000 variables", larger, "10 × 3100", 10 * ours, "ms", 10 / 12)


def long_logs():
    """Synthetic Panda logs at 1 kHz with positions and velocities, by the command."""
    figures, rng, w = {}, np.random.default_rng(0), 1 + 0.7 * np.arange(7)
    names = [f"panda_joint{j}_{kind}" for kind in ("pos", "vel") for j in range(1, 8)]
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (1, 10):
            t, path = np.arange(60_000 * minutes)[:, None] / 1000, Path(folder, "log.csv")
            q = [0, 0, 0, -1.5, 0, 1.8, 0] + 0.2 * np.sin(w * t) + rng.normal(0, 1e-5, (len(t), 7))
            qd = 0.2 * w * np.cos(w * t) + rng.normal(0, 1e-3, q.shape)
            header = ",".join(["time", *names])
            np.savetxt(
                path, np.hstack([1.76e9 + t, q, qd]), "%.9f", ",", header=header, comments=""
            )
            command = ["analyze", "panda", str(path), "--json"]
            work = f"from kinedual.cli import app; assert not app({command}, standalone_mode=False)"
            figures[minutes] = in_fresh_process("import io, sys; sys.stderr = io.StringIO()", work)
    (short, _, _), (long, _, peak) = figures.values()
    yield Row("10 min of log, file to verdict", long, "budget", 20, "s", 1)
    yield Row("10 min of log, peak memory", peak / 1e6, "budget", 1000, "MB", 1)
    yield Row("10 min of log", long, "10 × 1 min", 10 * short, "s", 10 / 12)


def smoothing():
    """RMS error of jerk on synthetic sums of sines, with noise of 1e-5 to 1e-4 rad."""
    from scipy.signal import savgol_filter

    rng = np.random.default_rng(0)
    for rate in (30, 125, 500, 1000):
        t, errors = np.arange(6 * rate) / rate, []
        for noise in np.geomspace(1e-5, 1e-4, 20):
            w, size, phase = rng.uniform([0.6, 0.05, 0], [12, 0.5, 6], (3, 3)).T
            angle = w * t[:, None] + phase
            q, jerk = (
                np.sin(angle) @ size + rng.normal(0, noise, len(t)),
                -np.cos(angle) @ (size * w**3),
            )
            windows = np.unique(np.geomspace(7, 1.5 * rate, 40).astype(int) | 1)
            estimates = [savgol_filter(q, n, 5, deriv=3, delta=1 / rate) for n in windows]
            estimates.append(kd.Trajectory.fit(t, q)(t)[3, :, 0])
            *filters, ours = 100 * np.linalg.norm(estimates - jerk, axis=1) / np.linalg.norm(jerk)
            errors.append([ours, min(filters)])
        ours, theirs = np.mean(errors, axis=0)
        yield Row(f"error of jerk at {rate} Hz", ours, "best Savitzky–Golay", theirs, "%", 1)


def inverse():
    arm, centre = kd.load("ur5e"), np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
    w, t = 1 + 0.3 * np.arange(6), np.linspace(0, 10, 10_000)
    state = kd.derivatives(lambda t: centre + 0.4 * np.sin(w * t), t)
    call = partial(arm.inverse, arm.motion(*state), centre)
    require_same(state, call(), 1e-9)
    yield Row("inverse of a 10,000-sample path", best_times(call, rounds=3)[0], "budget", 2, "s", 1)
