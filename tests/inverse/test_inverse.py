"""From the tool's motion back to the joints."""

import numpy as np
import pytest
from support import assert_close, assert_same_motion, linear

import kinedual as kd

BENT = np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
READY = np.array([0.1, -0.5, 0.2, -2.0, 0.1, 1.8, 0.7])


def regular_states(arm, count):
    rng = np.random.default_rng(0)
    state = rng.uniform(-2.5, 2.5, (5, 20 * count, arm.dof))
    regular = np.linalg.svd(arm.jacobian(state[0]), compute_uv=False)[:, -1] > 0.1
    state = state[:, regular][:, :count]
    return state, state[0] + rng.uniform(-0.05, 0.05, state[0].shape)


def swinging(centre, count, size=0.4):
    w = 1 + 0.3 * np.arange(len(centre))
    return kd.derivatives(lambda t: centre + size * np.sin(w * t), np.linspace(0, 4, count))


@pytest.mark.parametrize("name", ["ur3e", "ur5e", "ur10e", "puma560", "scara"])
def test_inverse_after_forward(name):
    arm = kd.load(name)
    state, guesses = regular_states(arm, 30)
    motion = arm.motion(*state, backend="numpy")
    np.testing.assert_allclose(arm.inverse(motion, guesses), state, rtol=0, atol=1e-8)
    one = arm.inverse(arm.motion(*state[:, 0], backend="numpy"), guesses[0])
    np.testing.assert_allclose(one, state[:, 0], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["panda", "rcr"])
def test_forward_after_inverse(name):
    arm = kd.load(name)
    state, guesses = regular_states(arm, 30)
    motion = arm.motion(*state)
    assert_same_motion(arm.motion(*arm.inverse(motion, guesses)), motion, 1e-11)


@pytest.mark.parametrize("count", [12, 3000])
def test_a_path_stays_on_its_branch_through_whole_turns(count, ur5e):
    state = swinging(BENT, count)
    state[0, :, 5] += np.linspace(0, 9, count)
    state[1, :, 5] += 9 / 4
    np.testing.assert_allclose(ur5e.inverse(ur5e.motion(*state), BENT + 0.1), state, atol=1e-8)


def test_a_redundant_path_follows_the_least_norm_velocity(panda):
    motion = panda.motion(*swinging(READY, 2001, 0.3))
    q = panda.inverse(motion, READY)
    twist = np.hstack([motion.velocity, motion.angular_velocity])
    assert_close(q[1], np.einsum("nij,nj->ni", np.linalg.pinv(panda.jacobian(q[0])), twist), 1e-10)
    for k in range(4):
        assert_close(np.gradient(q[k], 0.002, axis=0)[1:-1], q[k + 1, 1:-1], 1e-3)


@pytest.mark.parametrize(
    "arm",
    [kd.load("ur5e"), kd.SerialChain.from_dh([0.4, 0.3, 0.2], [0, 0, 0], [0, 0, 0])],
    ids=["spatial", "planar"],
)
def test_position_only(arm):
    motion = arm.motion(*swinging(BENT[: arm.dof], 50, 0.2), backend="numpy")
    q = arm.inverse(motion, BENT[: arm.dof], position_only=True)
    assert_close(linear(arm.motion(*q, backend="numpy")), linear(motion), 1e-10)
    least = np.linalg.pinv(arm.jacobian(q[0])[:, :3]) @ motion.velocity[..., None]
    assert_close(q[1], least[..., 0], 1e-10)


def line(arm, q, shift, count):
    start = arm.pose(q)
    times = np.linspace(0, 1, count)
    parts = kd.derivatives(lambda t: kd.htm(0, "z", t * np.array(shift)) @ start, times)
    return kd.Motion.from_pose(kd.Dual(parts))


def test_a_near_miss_of_the_wrist_keeps_the_branch(ur5e):
    q = np.array([0.0, -1.2, 1.4, -1.0, 0.02, 0.4])
    direction = np.array([0, 0.2, 0])
    start = ur5e.inverse(line(ur5e, q, -direction, 400), q)[0, -1]
    fine, coarse = (ur5e.inverse(line(ur5e, start, 2 * direction, n), start) for n in (901, 10))
    assert (fine[0, :, 4] > 0).all()
    assert_close(coarse, fine[:, ::100], 1e-7)


def crossing(count):
    def g(t):
        return BENT + np.array([0.2, 0, 0, 0, -2.4, 0]) * t

    return kd.derivatives(g, np.linspace(0, 1, count))


def test_failures_say_which_where_and_how_far(ur5e, rcr):
    with pytest.raises(kd.SolveError, match=r"sample \d+ is out of reach.* m and .* rad"):
        ur5e.inverse(line(ur5e, BENT, [-1.0, 0, 0], 50), BENT)
    with pytest.raises(kd.SolveError, match=r"singularity at sample 5\b"):
        ur5e.inverse(ur5e.motion(*crossing(11)), BENT)
    with pytest.raises(kd.SolveError, match=r"singularity at sample 50\b"):
        ur5e.inverse(ur5e.motion(*crossing(100)), BENT)
    with pytest.raises(kd.SolveError, match="too near a singularity.*rounding"):
        ur5e.inverse(ur5e.motion(q := BENT * [1, 1, 1, 1, 1e-4, 1], *[BENT] * 4), q)
    with pytest.raises(kd.SolveError, match=r"cannot make this motion here.*velocity is .* m/s"):
        rcr.inverse(kd.Motion.from_pose(kd.htm(kd.Dual([0, 1]), "x") @ rcr.pose([1] * 4)), [1] * 4)
    with pytest.raises(kd.SolveError, match="cannot make this motion.*orientation"):
        pose = rcr.pose([1] * 4) @ kd.htm(kd.Dual([0.5]), "y")
        rcr.inverse(kd.Motion.from_pose(pose), [1] * 4)


def test_a_guess_that_does_not_converge():
    arm = kd.SerialChain.from_dh([1.0], [0], [0])
    with pytest.raises(kd.SolveError, match="guess does not converge.* 2 m"):
        arm.inverse(arm.motion([0.0]), [np.pi], position_only=True)


def test_bad_arguments(ur5e):
    with pytest.raises(kd.InputError, match="a guess for each state"):
        ur5e.inverse(ur5e.motion(np.ones((2, 2, 6))), BENT)
    with pytest.raises(kd.InputError, match=r"pose\[1, .*nan"):
        ur5e.inverse(ur5e.motion([BENT, BENT * np.nan]), BENT)
    with pytest.raises(kd.InputError, match="q0"):
        ur5e.inverse(ur5e.motion(BENT), BENT[:5])


@pytest.mark.parametrize("count", [30, 100, 1000])
@pytest.mark.parametrize(
    ("start", "rate"),
    [
        ([0.3, -1.2, 0.6, -1, 1.2, 0.4], [0, 0, -1.3, 0, 0, 0]),
        ([-0.5, 2, -2.3, 1.6, -0.4, 1.6], [-1.5, -0.4, -1.3, 0.5, -0.7, 0.6]),
    ],
    ids=["elbow", "shoulder"],
)
def test_a_path_does_not_bounce_off_a_singularity(start, rate, count, ur5e):
    q = start + np.linspace(0, 1, count)[:, None] * rate
    with pytest.raises(kd.SolveError, match="singularity"):
        ur5e.inverse(ur5e.motion(q, rate), start)


def path_of(g, count, order, duration=3):
    return kd.derivatives(g, np.linspace(0, duration, count), order)


def assert_comes_back(arm, state):
    found = arm.inverse(arm.motion(*state, backend="numpy"), state[0, 0])
    np.testing.assert_allclose(found[:2], state[:2], rtol=0, atol=1e-7)


def spinning(t):
    return BENT + 6 * t * np.eye(6)[5]


@pytest.mark.parametrize("order", [1, 4])
def test_a_spin_does_not_come_back_reversed(order, ur5e):
    with pytest.raises(kd.SolveError, match="at sample 1.*closer samples"):
        assert_comes_back(ur5e, path_of(spinning, 4, order, 2))
    assert_comes_back(ur5e, path_of(spinning, 16, order, 2))


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_a_folded_elbow_does_not_change_the_branch(order):
    centre = np.array([0.325, -1.226, 1.528, -0.979, 1.093, 0.472])
    size = np.array([0.625, 0.711, 0.581, 0.855, 0.771, 0.202])
    w = np.array([2.644, 0.584, 2.324, 0.939, 2.658, 1.854])
    state = path_of(lambda t: centre + size * np.sin(w * t), 100, order)
    with pytest.raises(kd.SolveError, match=r"sample [123]\b.*singularity"):
        assert_comes_back(kd.load("puma560"), state)


def test_a_step_that_goes_out_to_a_singularity_and_back():
    arm = kd.SerialChain.from_dh([1, 1], [0, 0], [0, 0])
    state = path_of(lambda t: np.array([1, -2]) * (0.5 - t), 10, 4, 1)
    with pytest.raises(kd.SolveError, match=r"sample 5\b.*singularity"):
        arm.inverse(arm.motion(*state, backend="numpy"), state[0, 0], position_only=True)


def test_a_coarse_path_is_right_or_refused():
    rng, arms, refused = np.random.default_rng(0), [kd.load("ur5e"), kd.load("puma560")], 0
    for i in range(16):
        size, w = rng.uniform([[0.1], [0.5]], [[1], [3]], (2, 6))
        state = path_of(lambda t, a=size, w=w: BENT + a * np.sin(w * t), 4 + i, 1 + i % 4)
        try:
            assert_comes_back(arms[i // 8], state)
        except kd.SolveError:
            refused += 1
    assert 0 < refused < 16


@pytest.mark.parametrize("order", [0, 1, 2, 4])
def test_a_fine_path_is_not_refused(order, ur5e):
    rng = np.random.default_rng(order)
    size, w = rng.uniform([[0.1], [0.5]], [[0.4], [3]], (2, 6))
    smooth = path_of(lambda t: BENT + size * np.cos(w * (t - 1.5)), 60, order)
    corners = path_of(lambda t: BENT + size * abs(t % 1 - 0.5), 60, order)
    dwells = path_of(lambda t: BENT + size * np.cos(np.pi * np.clip(t, 1, 2)), 60, order)
    noisy = dwells + 1e-4 * rng.normal(size=dwells.shape) * 20.0 ** np.c_[: order + 1][..., None]
    for state in (smooth, corners, dwells, noisy, smooth[:, np.sort(rng.integers(60, size=90))]):
        assert_comes_back(ur5e, state)
