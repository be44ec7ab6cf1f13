"""A larger tolerance does not make a motion take longer."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import READY

import kinedual as kd

GANTRY = kd.SerialChain([kd.Prismatic(axis) for axis in "xyz"]).with_limits(
    kd.Limits(joint={"velocity": [1, 0.5, 2], "acceleration": [4, 6, 2], "jerk": 40})
)
U = np.linspace(0, 1, 30)[:, None]

# Each gives waypoints that span about 1.
SHAPES = {
    "noisy line": lambda rng: U * rng.uniform(-1, 1, 3) + rng.normal(0, 0.01, (len(U), 3)),
    "corners": lambda rng: rng.uniform(-1, 1, (5, 3)),
    "sines": lambda rng: np.sin(U * rng.uniform(1, 7, 3) + rng.uniform(0, 6, 3)),
    "closed loop": lambda rng: rng.uniform(-1, 1, (3, 3))[[0, 1, 2, 0]],
    "random walk": lambda rng: np.cumsum(rng.normal(0, 0.3, (12, 3)), axis=0),
    "out and nearly back": lambda rng: np.sin(3 * U) * rng.uniform(-1, 1, 3),
}


def test_a_short_noisy_path_in_a_tube_that_is_wider_than_long(panda):
    noise = np.random.default_rng(0).normal(0, 1e-4, (50, 7))
    waypoints = READY + np.linspace(0, 0.008, 50)[:, None] * np.eye(7)[0] + noise
    straight = kd.fastest(panda, waypoints[[0, -1]]).span[1]
    assert straight == pytest.approx(0.049, abs=0.001)
    for tolerance in (0.005, 0.01, 1e9):
        move = kd.fastest(panda, waypoints, tolerance=tolerance)
        assert move.span[1] == pytest.approx(straight, rel=1e-3)


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(SHAPES)))
def test_a_ladder_of_tolerances(seed, shape):
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(-2.3, -0.3)
    waypoints = size * SHAPES[shape](rng)
    on_path = np.linspace(waypoints[:-1], waypoints[1:], 300).reshape(-1, 3)
    shortest = np.inf
    for tolerance in size * rng.uniform(1, 1.5) * np.array([0.05, 0.2, 0.5, 0.9, 1.6, 30]):
        move = kd.fastest(GANTRY, waypoints, tolerance=tolerance)
        assert move.span[1] <= 1.002 * shortest  # The search stops about this near its optimum.
        shortest = min(shortest, move.span[1])

        q = move(np.linspace(*move.span, 3000), 0)[0]
        assert np.abs(q[[0, -1]] - waypoints[[0, -1]]).max() < 1e-12
        assert cKDTree(on_path).query(q[::10], p=np.inf)[0].max() <= tolerance
        assert cKDTree(q).query(on_path[::10], p=np.inf)[0].max() <= tolerance
