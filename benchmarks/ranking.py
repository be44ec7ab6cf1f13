"""Ranking many synthetic episodes from one Parquet file."""

import tempfile
from pathlib import Path

import numpy as np

from .measure import Row, command

READY = np.array([0, -0.3, 0, -2.2, 0, 2, 0.8])


def data_set(path, count):
    """Panda episodes of ten seconds at 30 Hz. One in a hundred shakes."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng, t = np.random.default_rng(0), np.arange(300) / 30
    s = ((t - rng.uniform(0.3, 1, (count, 1))) / rng.uniform(7, 8.5, (count, 1))).clip(0, 1)
    s = (s**3 * (10 - 15 * s + 6 * s**2))[..., None]
    q = READY + 0.4 * np.sin(rng.uniform(1, 3, (count, 1, 7)) * s)
    q[7::100, :, 3] += 0.003 * np.sin(2 * np.pi * 4 * t) * np.exp(-((t - 5) ** 2))
    q += rng.normal(0, 1e-4, q.shape)
    columns = {"episode_index": np.arange(count).repeat(len(t)), "timestamp": np.tile(t, count)}
    columns |= {f"panda_joint{j + 1}": q[..., j].ravel() for j in range(7)}
    pq.write_table(pa.table(columns), path)


def many_episodes():
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 1000):
            data_set(path := Path(folder, "episodes.parquet"), count)
            figures.append(command(["rank", "panda", str(path), "--json"]))
    (few, _, small), (many, _, large) = figures
    yield Row("rank 1000 episodes of 10 s at 30 Hz", many, "budget", 60, "s", 1)
    yield Row("its time", many, "10 × 100 episodes", 10 * few, "s", 10 / 12)
    yield Row("its peak memory", large / 1e6, "2 × 100 episodes", 2 * small / 1e6, "MB", 1)
