"""Long logs, smoothing and the inverse map."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import kinedual as kd

from .measure import (
    EARLIER,
    ROOT,
    Row,
    beside_earlier,
    best_times,
    command,
    earlier_source,
    printed,
    require_same,
    speed_rows,
)

SIZE, FREQUENCIES = 0.2, 1 + 0.7 * np.arange(7)  # Of the joints' sines, in rad and rad/s.


def synthetic_log(path, kind, minutes):
    """A Panda log at 1 kHz: a noisy recording, setpoints, or a plan with five joints at rest."""
    rng, w = np.random.default_rng(0), FREQUENCIES
    t, size = np.arange(60_000 * minutes)[:, None] / 1000, np.full(7, SIZE)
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
        with tempfile.TemporaryDirectory() as folder, earlier_source() as earlier:
            path = Path(folder, "log.csv")
            words = ["analyze", "panda", str(path), f"--{kind}", "--json"]
            synthetic_log(path, kind, 1)
            short = command(words)
            synthetic_log(path, kind, 10)
            compared = earlier and kind == "recording"
            long, before = beside_earlier(words, earlier, 3) if compared else (command(words), None)
        yield Row(f"10 min at 1 kHz as {kind}", long.seconds, "budget", 20, "s", 1)
        if before:
            require_same_report(*long.results, *before.results)
            yield from speed_rows(long, before, target=2)
            ours, theirs = (_error_of_peak_jerk(*run.results) for run in (long, before))
            yield Row("its error in the joints' peak jerk", ours, EARLIER, theirs, "%")
        yield Row("its peak memory", long.peak / 1e6, "budget", 1000, "MB", 1)
        yield Row("its time", long.seconds, "10 × 1 min", 10 * short.seconds, "s", 10 / 12)


def require_same_report(ours, theirs):
    """Stop unless the verdicts are the same, and each peak is within three errors of the other."""
    peaks = {(peak["subject"], peak["quantity"]): peak for peak in ours["peaks"]}
    for other in theirs["peaks"]:
        peak = peaks[other["subject"], other["quantity"]]
        allowed = 3 * np.hypot(peak["error"], other["error"])
        if peak["ok"] != other["ok"] or abs(peak["value"] - other["value"]) > allowed:
            raise SystemExit(f"the reports differ: {peak} and {other}")
    if ours["ok"] != theirs["ok"] or len(ours["doubts"]) != len(theirs["doubts"]):
        raise SystemExit("the verdicts differ")


def _error_of_peak_jerk(report):
    """The mean over the joints of the synthetic recording, in percent."""
    jerks = {p["subject"]: p["value"] for p in report["peaks"] if p["quantity"] == "jerk"}
    found = np.array([jerks[f"panda_joint{j}"] for j in range(1, 8)])
    return 100 * np.abs(found / (SIZE * FREQUENCIES**3) - 1).mean()


def smoothing():
    """RMS error of jerk on synthetic sums of sines of 1 to 6 rad/s, with noise of 1e-4 rad."""
    from scipy.signal import savgol_filter

    rng = np.random.default_rng(0)
    with earlier_source() as earlier:
        for rate in (30, 125, 500, 1000):
            t = np.arange(10 * rate) / rate
            q, jerk = np.swapaxes([_sums_of_sines(rng, t) for _ in range(3)], 0, 1)
            windows = np.unique(np.geomspace(7, 3 * rate, 40).astype(int) | 1)
            filtered = [savgol_filter(q, n, 5, 3, 1 / rate, axis=1) for n in windows]
            theirs = np.min([_errors(each, jerk) for each in filtered], axis=0).mean()
            ours = _errors(_fitted_jerks(t, q, ROOT), jerk).mean()
            peer = "Savitzky–Golay, tuned by joint"
            yield Row(f"error of jerk at {rate} Hz", ours, peer, theirs, "%", 1)
            if earlier:
                before = _errors(_fitted_jerks(t, q, earlier), jerk).mean()
                yield Row("the same", ours, EARLIER, before, "%")


def _sums_of_sines(rng, t):
    """The noisy positions of six joints, and their true jerk."""
    w, phase = rng.uniform(1, 6, (3, 6)), rng.uniform(0, 6, (3, 6))
    size = rng.uniform(0.2, 1, (3, 6)) * np.geomspace(0.02, 0.5, 6)
    angle = w * t[:, None, None] + phase
    q = (size * np.sin(angle)).sum(axis=1) + rng.normal(0, 1e-4, (len(t), 6))
    return q, -(size * w**3 * np.cos(angle)).sum(axis=1)


def _fitted_jerks(t, recordings, source):
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := str(Path(folder, "recordings.npz")), t=t, q=recordings)
        work = f"""
import kinedual as kd, numpy as np
t, recordings = np.load({path!r}).values()
print(json.dumps([kd.Trajectory.fit(t, q)(t)[3].tolist() for q in recordings]))
"""
        return np.array(printed(work, source))


def _errors(estimates, truths):
    """For each recording and joint, in percent."""
    return 100 * np.linalg.norm(estimates - truths, axis=1) / np.linalg.norm(truths, axis=1)


def inverse():
    arm, centre = kd.load("ur5e"), np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
    w, t = 1 + 0.3 * np.arange(6), np.linspace(0, 10, 10_000)
    state = kd.derivatives(lambda t: centre + 0.4 * np.sin(w * t), t)
    call = partial(arm.inverse, arm.motion(*state), centre)
    require_same(state, call(), 1e-9)
    yield Row("inverse of a 10,000-sample path", best_times(call, rounds=3)[0], "budget", 2, "s", 1)
