"""arm.ikine, judged by forward kinematics and by closed forms."""

import re

import numpy as np
import pytest

import kinedual as kd
from kinedual.inverse import descent

PANDA, UR5E = kd.load("panda"), kd.load("ur5e")
PLANAR = kd.SerialChain.from_dh(a=[0.5, 0.3], alpha=[0, 0], d=[0, 0])
DOWN = kd.htm(np.pi, "x")


def ranges(arm):
    given = arm.limits.joint.get("position", {})
    return np.array([given.get(name, (-np.inf, np.inf)) for name in arm.joint_names]).T


def random_joints(arm, count, seed=0):
    return np.random.default_rng(seed).uniform(*ranges(arm).clip(-6, 6), (count, arm.dof))


def assert_solves(arm, q, poses, entries=np.s_[..., :, :]):
    lower, upper = ranges(arm)
    assert ((lower <= q) & (q <= upper)).all()
    assert np.abs(arm.pose(q) - poses)[entries].max() < 1e-9


def figure(error, pattern):
    return float(re.search(pattern, str(error.value))[1])


@pytest.mark.parametrize("name", ["panda", "ur5e", "scara", "rcr"])
def test_reachable_poses_are_solved_in_range(name):
    arm = kd.load(name)
    poses = arm.pose(random_joints(arm, 2000))
    assert_solves(arm, arm.ikine(poses), poses)


@pytest.mark.parametrize("arm", [PANDA, UR5E], ids=["panda", "ur5e"])
def test_singular_poses_and_joints_on_their_bounds(arm):
    lower, upper = ranges(arm)
    q = random_joints(arm, 300)
    q = np.choose(np.random.default_rng(1).integers(4, size=q.shape), [q, 0, lower, upper])
    poses = arm.pose(np.vstack([q, np.zeros(arm.dof)]).clip(lower, upper))
    assert_solves(arm, arm.ikine(poses), poses)


@pytest.mark.parametrize("with_guess", [False, True])
def test_an_answer_does_not_depend_on_the_batch(with_guess):
    poses = PANDA.pose(random_joints(PANDA, 60))
    guess = random_joints(PANDA, 1, seed=1)[0] if with_guess else None
    together = PANDA.ikine(poses.reshape(3, 20, 4, 4), guess).reshape(60, 7)
    assert np.array_equal(together, [PANDA.ikine(pose, guess) for pose in poses])
    assert np.array_equal(together[::-1], PANDA.ikine(poses[::-1], guess))


def test_a_close_guess_keeps_its_branch_and_its_turns():
    q = random_joints(UR5E, 500)
    q = q[np.abs(np.linalg.det(UR5E.jacobian(q))) > 0.02]
    guesses = q + np.random.default_rng(2).uniform(-0.1, 0.1, q.shape)
    assert np.abs(UR5E.ikine(UR5E.pose(q), guesses) - q).max() < 1e-9
    assert np.array_equal(UR5E.ikine(UR5E.pose(q), q), q)


def test_a_far_guess_gets_the_nearer_elbow():
    elbow = np.arccos((0.4**2 + 0.3**2 - 0.5**2 - 0.3**2) / (2 * 0.5 * 0.3)) * np.array([1, -1])
    shoulder = np.arctan2(0.3, 0.4) - np.arctan2(0.3 * np.sin(elbow), 0.5 + 0.3 * np.cos(elbow))
    guesses = np.random.default_rng(3).uniform(-9, 9, (200, 1, 2))
    offsets = (np.column_stack([shoulder, elbow]) - guesses + np.pi) % (2 * np.pi) - np.pi
    nearest = offsets[np.arange(200), np.linalg.norm(offsets, axis=2).argmin(axis=1)]
    q = PLANAR.ikine([0.4, 0.3, 0], guesses[:, 0], position_only=True)
    assert np.abs(q - guesses[:, 0] - nearest).max() < 1e-9


def test_spare_joints_end_near_a_far_guess():
    q = random_joints(PANDA, 200)
    guesses = q + np.random.default_rng(4).normal(0, 0.5, q.shape)
    found = PANDA.ikine(PANDA.pose(q), guesses)
    ratio = np.linalg.norm(found - guesses, axis=1) / np.linalg.norm(q - guesses, axis=1)
    assert np.median(ratio) < 1
    assert np.mean(ratio < 1.05) > 0.95


def test_a_free_spin_reaches_poses_that_the_last_joint_forbids():
    arm = UR5E.with_limits(kd.Limits(joint={"position": {"wrist_3_joint": [-0.01, 0.01]}}))
    poses = arm.pose(random_joints(arm, 100)) @ kd.htm(1.0, "z")
    assert_solves(arm, arm.ikine(poses, free_spin=True), poses, np.s_[..., :, 2:])
    assert np.isnan(arm.ikine(poses, strict=False)).mean() > 0.9


@pytest.mark.parametrize("free_spin", [False, True])
def test_a_guess_that_points_exactly_the_other_way(free_spin):
    wrist = kd.SerialChain([kd.Spherical()])
    assert_solves(wrist, wrist.ikine(DOWN, [0, 0, 0], free_spin=free_spin), DOWN, np.s_[:, 2])


def test_joints_that_do_not_move_the_link_stay():
    q, guess = random_joints(PANDA, 2)
    found = PANDA.ikine(PANDA.pose(q, link="link_4"), guess, link="link_4")
    assert np.allclose(PANDA.pose(found, link="link_4"), PANDA.pose(q, link="link_4"), atol=1e-9)
    assert np.array_equal(found[4:], guess[4:])


def test_a_screw_is_not_wrapped():
    jack = kd.SerialChain([kd.Helical("z", 0.05)])
    assert jack.ikine([0, 0, 1.0], position_only=True) == pytest.approx([20])


def test_a_pose_in_single_precision():
    pose = PANDA.pose(random_joints(PANDA, 1)[0])
    assert np.abs(PANDA.pose(PANDA.ikine(pose.astype(np.float32))) - pose).max() < 1e-6


def test_five_joints_meet_their_own_poses_but_not_rounded_ones():
    arm = kd.SerialChain.from_dh([0, 0.4, 0.35, 0, 0], [1.57, 0, 0, 1.57, 0], [0.3, 0, 0, 0, 0.1])
    poses = arm.pose(random_joints(arm, 1000))
    assert_solves(arm, arm.ikine(poses), poses)
    with pytest.raises(kd.SolveError, match="cannot make|degrees of freedom") as error:
        arm.ikine(poses[0].round(7))
    assert figure(error, r"(\S+) rad") < 1e-7


def test_numpy_alone_gives_the_same(monkeypatch):
    q = np.array([[0.3, -1.2, 1.4, -1, 1.2, 0.4], [1, -2, -1, 0, 1, 0]])
    monkeypatch.setattr(descent, "choose_kernel", lambda *_, **__: None)
    assert np.abs(UR5E.ikine(UR5E.pose(q), q + 0.1) - q).max() < 1e-9


def test_out_of_reach_says_by_how_far():
    points = [[0.5, 0, 0], [0, 0.95, 0]]
    with pytest.raises(kd.SolveError, match="sample 1 is out of reach") as error:
        PLANAR.ikine(points, position_only=True)
    assert figure(error, r"is (\S+) m away") == pytest.approx(0.15, rel=1e-2)
    rows = PLANAR.ikine(points, position_only=True, strict=False)
    assert np.isnan(rows).tolist() == [[False, False], [True, True]]


def test_a_pose_that_only_a_range_forbids_names_the_joint():
    arm = PLANAR.with_limits(kd.Limits(joint={"position": [[-3, 3], [0.2, 1]]}))
    with pytest.raises(kd.SolveError, match="ranges forbid") as error:
        arm.ikine(arm.pose([0.5, 1.25]))
    assert figure(error, r"takes joint_2 at (\S+),") == 1.25
    assert "joint_1" not in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.diag([1, 1, -1, 1]),), "not a rigid"),
        ((np.array([np.eye(4), 2 * np.eye(4)]),), "not a rigid"),
        ((np.full((4, 4), np.nan),), "finite"),
        (([0.3, 0, 0.3],), "shape"),
        ((DOWN, [0, 0]), "length 7"),
        ((np.array([DOWN] * 3), np.zeros((2, 7))), "one for each"),
        ((kd.Dual([DOWN, 0 * DOWN]),), "arm.inverse"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(kd.InputError, match=words):
        PANDA.ikine(*arguments, strict=False)


def test_no_poses():
    assert PANDA.ikine(np.empty((0, 4, 4))).shape == (0, 7)
