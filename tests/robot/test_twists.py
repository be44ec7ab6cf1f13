"""Twists in another layout than ours get a warning whose advice gives the right arm."""

import re

import numpy as np
import pytest
from scipy.linalg import expm
from support import assert_close, random_pose

import kinedual as kd


def unit_screws(rng, count):
    """Rows (v, ω) of revolute, helical and prismatic joints. The first is revolute."""
    axes = rng.normal(size=(count, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    moments = np.cross(rng.uniform(-0.5, 0.5, (count, 3)), axes)
    kinds = [np.hstack([moments, axes]), np.hstack([moments + 0.1 * axes, axes])]
    kinds.append(np.hstack([axes, 0 * axes]))
    return np.array([kinds[i % 3][i] for i in range(count)])


def product_of_exponentials(twists, home, q):
    T = np.eye(4)
    for twist, x in zip(twists, q, strict=True):
        matrix = np.zeros((4, 4))
        matrix[:3, :3] = np.cross(np.eye(3), twist[3:])
        matrix[:3, 3] = twist[:3]
        T = T @ expm(matrix * x)
    return T @ home


def omega_first(rows):
    return np.hstack([rows[:, 3:], rows[:, :3]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("count", "layout", "complaint"),
    [
        (1, omega_first, UserWarning),
        (3, lambda rows: omega_first(rows).tolist(), UserWarning),
        (6, omega_first, UserWarning),
        (6, lambda rows: omega_first(rows).T, UserWarning),
        (6, np.transpose, UserWarning),
        (3, lambda rows: omega_first(rows).T, kd.InputError),
        (7, lambda rows: omega_first(rows).T, kd.InputError),
    ],
)
def test_the_advice_gives_the_arm_that_was_meant(count, layout, complaint):
    rng = np.random.default_rng(count)
    rows, home, q = unit_screws(rng, count), random_pose(rng), rng.normal(size=count)
    with pytest.raises(complaint) as caught:
        kd.SerialChain.from_screws(layout(rows), home)
    advice = re.search(r"pass (np\..*)\.$", str(caught.value))[1]
    arm = kd.SerialChain.from_screws(eval(advice, {"np": np, "twists": layout(rows)}), home)
    assert_close(arm.motion(q, backend="numpy").pose, product_of_exponentials(rows, home, q))


def test_the_warning_points_at_the_call_and_allows_for_rounding():
    with pytest.warns(UserWarning) as caught:
        kd.SerialChain.from_screws([[0, 0, 1, 0, 0, 0], [0.707, 0.707, 0, 0, 0, -0.2]], np.eye(4))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_twists_in_our_layout_get_no_warning():
    rng = np.random.default_rng(0)
    arms = [unit_screws(rng, count) for count in rng.integers(1, 8, 100)]
    geared = [rows * rng.choice([1, 2, np.pi / 180], (len(rows), 1)) for rows in arms]
    by_chance = [[0, -0.3, 0, 0, 0, 1], [0, -0.4, 0, 0, 0, 1], [0, -1, 0, 0, 0, 2]]
    for twists in [*arms, *geared, by_chance, [[0, 0, 0, 0, 0, 2]]]:
        assert kd.SerialChain.from_screws(twists, np.eye(4)).dof == len(twists)


@pytest.mark.parametrize("twists", [None, [], [0, 0, 0, 0, 0, 1], [[0, 0, 1]], [[np.nan] * 6]])
def test_what_is_no_list_of_twists(twists):
    with pytest.raises(kd.InputError):
        kd.SerialChain.from_screws(twists, np.eye(4))
