"""Mechanisms beside their closed forms and the screw method."""

import pickle
from functools import cache

import mechanisms as synthetic
import numpy as np
import pytest
from mechanisms import exact
from support import assert_close

import kinedual as kd

THREE_TURNS = np.random.default_rng(0).permutation(np.linspace(-2 * np.pi, 4 * np.pi, 37))
A_FEW = np.array([2.0, -1.0, 0.0, 0.0, 3.5])
CASES = {
    "slider-crank": (synthetic.slider_crank, synthetic.slider_crank_form, A_FEW),
    "drag-link": (synthetic.four_bar, synthetic.four_bar_form, THREE_TURNS),
    "spherical": (synthetic.spherical_four_bar, synthetic.spherical_four_bar_form, A_FEW),
    "Bennett": (synthetic.bennett, synthetic.bennett_form, A_FEW),
    "Delta": (synthetic.delta, synthetic.delta_form, A_FEW),
    "Stewart": (synthetic.stewart, synthetic.stewart_form, A_FEW),
    "Stewart, spinning": (lambda: synthetic.stewart(True), synthetic.stewart_form, A_FEW),
}


@cache
def case(name):
    make, closed_form, times = CASES[name]
    return make(), *exact(closed_form, times)


def assert_each_order(actual, expected, tolerance):
    for ours, theirs in zip(actual, expected, strict=True):
        assert_close(ours, theirs, tolerance)


def leg_motions(mechanism, q):
    ends = np.cumsum([leg.dof for leg in mechanism.legs])
    parts = np.split(q, ends[:-1], axis=-1)
    return [
        leg.motion(*own, backend="numpy") for leg, own in zip(mechanism.legs, parts, strict=True)
    ]


@pytest.mark.parametrize("name", CASES)
def test_the_motion_to_snap_is_the_closed_forms_and_the_screws(name):
    mechanism, x, poses = case(name)
    ours = mechanism.motion(*x).htm.parts
    assert_each_order(ours, poses, 1e-12)
    assert_each_order(kd.screw.motion(mechanism, *x[:, :3]).htm.parts, ours[:, :3], 1e-12)


@pytest.mark.parametrize("name", CASES)
def test_every_leg_follows_the_tool(name):
    mechanism, x, poses = case(name)
    q = mechanism.solve(*x)
    driven = [mechanism.joint_names.index(name) for name in mechanism.driven]
    assert np.array_equal(q[..., driven], x)
    for motion in leg_motions(mechanism, q):
        assert_each_order(motion.htm.parts, poses, 1e-12)


@pytest.mark.parametrize("name", ["drag-link", "spherical", "Bennett", "Delta"])
def test_the_inverse_is_the_closed_forms(name):
    mechanism, x, poses = case(name)
    found = mechanism.inverse(kd.Motion.from_pose(kd.Dual(poses)))
    if len(mechanism.driven) == 1:
        found[0] += 2 * np.pi * np.round((x[0] - found[0]) / (2 * np.pi))
    assert_each_order(found, x, 1e-11)


def test_the_inverse_keeps_the_crank_on_its_side():
    mechanism = synthetic.slider_crank()
    crank = np.array([[3.0], [0.1], [-2.0], [-0.5]])
    assert_close(mechanism.inverse(mechanism.motion(crank))[0], np.abs(crank))


def test_the_inverse_reaches_further_than_half_a_turn_where_there_is_no_other_way():
    mechanism = synthetic.four_bar((0.4, 0.3, 0.36, 0.33), ([2.5, -2.8], [2.8, -3]))
    crank = np.array([[-2.5], [0.5]])
    assert_close(mechanism.inverse(mechanism.motion(crank))[0], crank)


def test_many_points_share_their_ways_and_get_what_each_would_alone():
    mechanism = case("Delta")[0]
    x = np.random.default_rng(0).uniform(-0.4, 1.2, (3, 400, 3))
    together = mechanism.solve(*x)
    for i in range(0, 400, 150):
        assert_close(together[:, i], mechanism.solve(*x[:, i]))


def test_the_angles_of_a_drag_link_count_its_turns():
    q = case("drag-link")[0].solve([[0], [6 * np.pi]])[0]
    assert_close(q[1] - q[0], [6 * np.pi, 0, 6 * np.pi, 0])


def test_an_idle_spin_is_the_same_in_any_batch():
    mechanism, x, _ = case("Stewart, spinning")
    assert_close(mechanism.solve(*x[:, 0]), mechanism.solve(*x)[:, 0])


@pytest.mark.parametrize("metre", [1e-6, 1e3])
def test_any_unit_of_length(metre):
    _, x, poses = case("Delta")
    assert_close(synthetic.delta(metre).motion(*x).snap / metre, poses[4, :, :3, 3])


@pytest.mark.parametrize(("home", "lean"), [(0, 1e-4), (np.pi / 2, 0)])
def test_a_gimbal_lock_is_nothing_to_the_motion(home, lean):
    plain = case("drag-link")[0]
    crank = np.array([np.pi / 2, np.pi / 2 + 1e-4, 0.3, 2.5, -np.pi / 2])[:, None]
    rocker = plain.solve(crank, [1.0], [0.5], order=4)[..., 2:3]
    expected = plain.motion(crank, [1.0], [0.5], order=4).htm.parts
    mechanism = synthetic.drag_link_with_a_ball(home, lean)
    assert_each_order(mechanism.motion(*rocker).htm.parts, expected, 1e-12)
    assert_each_order(kd.screw.motion(mechanism, *rocker).htm.parts, expected, 1e-12)
    assert_close(mechanism.inverse(mechanism.motion(*rocker[:, :4])), rocker[:, :4], 1e-11)
    if not lean:
        with pytest.raises(kd.SolveError, match="gimbal lock"):
            mechanism.solve(*rocker)


@pytest.mark.parametrize("batch", [(), (0,), (2, 0), (2, 3)])
def test_batches_of_any_shape_at_rest(batch):
    mechanism = case("Bennett")[0]
    x = np.ones((*batch, 1))
    for m in mechanism.motion(x, order=2), kd.screw.motion(mechanism, x, order=2):
        assert m.pose.shape == (*batch, 4, 4)
        assert not m.acceleration.any()
    assert mechanism.solve(x, [1.0]).shape == (2, *batch, 4)
    assert_close(mechanism.inverse(m), [x, 0 * x, 0 * x])


def test_a_mechanism_with_nothing_passive():
    legs = [kd.SerialChain([kd.Prismatic("x", name="a")])] * 2
    assert kd.Mechanism(legs, "leg_1.a", [[0], [1]]).solve([2.0], [3.0]).tolist() == [
        [2, 2],
        [3, 3],
    ]


def test_what_it_shows():
    mechanism = pickle.loads(pickle.dumps(case("spherical")[0]))
    assert mechanism.driven == ("leg_1.joint_1",)
    assert mechanism.joint_names[1:3] == ("leg_1.joint_2", "leg_2.joint_1")
    assert [leg.dof for leg in mechanism.legs] == [2, 2]
    t = np.linspace(0, 1, 5)
    figure = kd.plot_motion(t, mechanism.motion(t[:, None], [1.0]))
    assert len(figure.axes) == 2


def test_a_rod_between_two_balls_through_two_turns():
    at = synthetic.at
    joints = [
        kd.Revolute("z", name="crank"),
        kd.Spherical(origin=at(0.1)),
        kd.Spherical(origin=at(0.45)),
    ]
    rocker = kd.SerialChain([kd.Revolute("y", origin=at(0.4, 0.05, 0.1))], tool=at(z=0.25))
    mechanism = kd.Mechanism(
        [kd.SerialChain(joints), rocker], ["crank"], [[0, 0, -1, 0, 0, 1, 0], [0]]
    )
    crank = np.linspace(0, 4 * np.pi, 1001)
    q, qd = mechanism.solve(crank[:, None], [1.0])
    pin = 0.1 * np.column_stack([np.cos(crank), np.sin(crank), 0 * crank])
    assert_close(np.linalg.norm(rocker.position(q[:, 7:]) - pin, axis=1), np.full(1001, 0.45))
    assert_close(np.gradient(q, crank, axis=0, edge_order=2), qd, 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_four_bar_keeps_its_assembly_as_far_as_its_triangle_closes(seed):
    rng = np.random.default_rng(seed)
    ground, crank, coupler = rng.uniform(0.1, 0.5, 3)
    # It passes a hair from a change point at half a turn, or else locks a hair before.
    margin = (-1) ** seed * 10 ** rng.uniform(-6, -2)
    coupler = min(coupler, ground)
    rocker = ground + crank - coupler + margin
    lengths, side = (ground, crank, coupler, rocker), rng.choice([-1, 1])

    def pins(angle):
        diagonal = crank * np.exp(1j * angle) - ground
        cosine = (abs(diagonal) ** 2 + rocker**2 - coupler**2) / (2 * abs(diagonal) * rocker)
        return diagonal + ground, ground + rocker * diagonal / abs(diagonal) * np.exp(
            1j * side * np.arccos(cosine)
        )

    first, second = pins(2.5)
    slope, lean = np.angle(second - first), np.angle(second - ground)
    mechanism = synthetic.four_bar(lengths, ([2.5, slope - 2.5], [lean, slope - lean]))
    angles = np.append(rng.uniform(2.5, 3.7, 60), [2.5, 3.7, 3.7])
    if margin < 0:
        with pytest.raises(kd.SolveError, match="singularity"):
            mechanism.motion(angles[:, None])
    else:
        assert_close(
            mechanism.motion(angles[:, None]).position @ [1, 1j, 0], pins(angles)[1], 1e-11
        )


def test_the_overall_scale_moves_no_joint_and_scales_the_jerk():
    def jerk(scale):
        return synthetic.four_bar(scale * np.array(synthetic.DRAG_LINK)).motion(*state).jerk

    state = [1.0], [1.0], [0.0], [0.0]
    value, slope = kd.derivatives(jerk, 1.0, 1)
    assert_close(slope, value)


def test_a_bennett_linkage_may_grow_only_in_proportion():
    def bennett(a, b):
        twists = np.array([synthetic.ALPHA, synthetic.BETA])
        out = kd.SerialChain.from_dh([a, b], twists, [0, 0], names=["crank", "second"])
        back = kd.SerialChain.from_dh([-b, -a], -twists[::-1], [0, 0], modified=True)
        return kd.Mechanism([out, back], ["crank"], [[1, 2.5], [2.5, 1]])

    def velocity(side, jam=0.0):
        a, b = side * np.sin([synthetic.ALPHA, synthetic.BETA])
        mechanism = bennett(a + jam * (side - synthetic.SIDE), b)
        return mechanism.motion([2.0], [1.0]).velocity

    value, slope = kd.derivatives(velocity, synthetic.SIDE, 1)
    assert_close(slope, value / synthetic.SIDE)
    with pytest.raises(kd.SolveError, match="no derivative"):
        kd.derivatives(lambda side: velocity(side, jam=1e-6), synthetic.SIDE, 1)
