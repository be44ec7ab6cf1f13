"""A real jolt is never wild, and a glitch always is."""

import numpy as np
import pytest
from support import sines

from kinedual.logs.wild import wild_rows

T = np.arange(400) / 100
Q = sines(T, 2) + 1e-5 * np.random.default_rng(0).normal(size=(400, 2))

SHAPES = {
    "bell": lambda x: np.exp(-((4 * x - 2) ** 2)),
    "hump": lambda x: np.sin(np.pi * x.clip(0, 1)) ** 2,
    "arch": lambda x: np.sin(np.pi * x.clip(0, 1)),
    "wave": lambda x: np.sin(2 * np.pi * x.clip(0, 1)),
    "ring": lambda x: np.sin(2 * np.pi * x.clip(0)) * np.exp(-x.clip(0)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rows", [5, 8, 15])
def test_a_jolt_of_five_rows_or_more_is_not_wild(shape, rows):
    for size in (3e-4, 0.01, 0.3):
        for phase in (0, 0.25, 0.5):
            jolt = size * SHAPES[shape]((np.arange(400) - 200 - phase) / rows)
            assert not wild_rows(T, Q + np.outer(jolt, [1, 0])).any()


@pytest.mark.parametrize("rows", [[50, 57], [50, 51, 52, 200], list(range(100, 120))])
def test_glitches_leave_the_sound_rows_between_them(rows):
    q = Q.copy()
    q[rows, 1] = 3.0
    assert np.flatnonzero(wild_rows(T, q)).tolist() == rows


@pytest.mark.parametrize("rows", [range(60), range(1, 90), range(200, 250), range(350, 400)])
def test_a_long_run_of_unset_memory(rows):
    rng, q = np.random.default_rng(1), Q + 2
    q[rows] = rng.choice([0, 0, -7, 250, 3e9, -1e180], (len(rows), 2))
    assert np.flatnonzero(wild_rows(T, q)).tolist() == list(rows)


def test_a_log_in_degrees_is_not_wild():
    move = np.sin(np.pi * (T - 2).clip(0, 0.3) / 0.3) ** 2
    assert not wild_rows(T, np.degrees(Q + move[:, None])).any()
