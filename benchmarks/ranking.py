"""Ranking many synthetic episodes from one Parquet file."""

import tempfile
from pathlib import Path

import numpy as np

from .measure import Row, beside_earlier, command, earlier_source, speed_rows

READY = np.array([0, -0.3, 0, -2.2, 0, 2, 0.8])
SHAKING = 7  # The number of the episode in each hundred that shakes.
SCORES = ("sparc", "ldlj", "rms_jerk")


def data_set(path, count):
    """Panda episodes of ten seconds at 30 Hz. One in a hundred shakes."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng, t = np.random.default_rng(0), np.arange(300) / 30
    s = ((t - rng.uniform(0.3, 1, (count, 1))) / rng.uniform(7, 8.5, (count, 1))).clip(0, 1)
    s = (s**3 * (10 - 15 * s + 6 * s**2))[..., None]
    q = READY + 0.4 * np.sin(rng.uniform(1, 3, (count, 1, 7)) * s)
    q[SHAKING::100, :, 3] += 0.003 * np.sin(2 * np.pi * 4 * t) * np.exp(-((t - 5) ** 2))
    q += rng.normal(0, 1e-4, q.shape)
    columns = {"episode_index": np.arange(count).repeat(len(t)), "timestamp": np.tile(t, count)}
    columns |= {f"panda_joint{j + 1}": q[..., j].ravel() for j in range(7)}
    pq.write_table(pa.table(columns), path)


def many_episodes():
    with tempfile.TemporaryDirectory() as folder, earlier_source() as earlier:
        path = Path(folder, "episodes.parquet")
        words = ["rank", "panda", str(path), "--json"]
        data_set(path, 100)
        few = command(words)
        data_set(path, 1000)
        many, before = beside_earlier(words, earlier) if earlier else (command(words), None)
    yield Row("rank 1000 episodes of 10 s at 30 Hz", many.seconds, "budget", 60, "s", 1)
    if before:
        require_same_ranking(many.results, before.results)
        yield from speed_rows(many, before, target=3)
    yield Row("its time", many.seconds, "10 × 100 episodes", 10 * few.seconds, "s", 10 / 12)
    yield Row("its peak memory", many.peak / 1e6, "2 × 100 episodes", 2 * few.peak / 1e6, "MB", 1)


def require_same_ranking(ours, theirs):
    """Stop unless verdicts are the same, scores are within 10%, and both mark those that shake.

    The earlier commit has another rule for where a movement ends, which moves the scores a little.
    """
    theirs = {episode["episode"]: episode for episode in theirs}
    for episode in ours:
        other = theirs[episode["episode"]]
        same = episode["ok"] == other["ok"] and episode["cutoff"] == other["cutoff"]
        if episode["episode"] % 100 == SHAKING:
            same = same and episode["outlier"] and other["outlier"]
        alike = all(abs(episode[key] / other[key] - 1) < 0.1 for key in SCORES)
        if not (same and alike):
            raise SystemExit(f"the rankings differ: {episode} and {other}")
