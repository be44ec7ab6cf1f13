"""A straight leg takes the joints' S-curve, unless that breaks another limit."""

import numpy as np
import pytest
from support import READY, differences, one_joint

import kinedual as kd
from kinedual.timing import closed_form, legs
from kinedual.timing.fastest import find_timing

T = kd.Trajectory
USUAL = {"velocity": 1, "acceleration": 4, "jerk": 40}
PLANE = kd.SerialChain([kd.Prismatic("x", name="x"), kd.Prismatic("y", name="y")])
TABLE = PLANE.with_limits(kd.Limits(joint=USUAL))
ZIGZAG = np.array([[0, 0], [1, 0], [2, 1], [2, 0], [3, 1]])

# The limits, and the least time over a distance of 1.
REGIMES = {
    "every limit": (USUAL, 1 / 1 + 1 / 4 + 4 / 40),
    "no hold": ({"velocity": 1, "acceleration": 100, "jerk": 25}, 1 + 2 / 25**0.5),
    "no cruise": ({"velocity": 9, "acceleration": 4, "jerk": 40}, 0.1 + (0.1**2 + 1) ** 0.5),
    "neither": ({"velocity": 9, "acceleration": 100, "jerk": 4}, (32 / 4) ** (1 / 3)),
    "each just reached": ({"velocity": 0.5, "acceleration": 0.5, "jerk": 0.5}, 4),
    "no velocity": ({"acceleration": 4, "jerk": 40}, 0.1 + (0.1**2 + 1) ** 0.5),
    "no acceleration": ({"velocity": 1, "jerk": 25}, 1 + 2 / 25**0.5),
    "only jerk": ({"jerk": 32}, 1),
    "a trapezoid": ({"velocity": 0.5, "acceleration": 4}, 1 / 0.5 + 0.5 / 4),
    "a triangle": ({"acceleration": 4}, 1),
    "a huge jerk": ({"velocity": 0.5, "acceleration": 4, "jerk": 1e15}, 1 / 0.5 + 0.5 / 4),
}


def closed_legs(arm, path, tolerance=0):
    schedule = find_timing(arm, path, tolerance).schedule
    return schedule.is_closed_form[schedule.cells.leaves_stop].tolist()


def assert_takes(move, least):
    """Closer than the solver comes: all that is added is the margin, and the least ramps."""
    assert least <= move.span[1] <= 1.0004 * least


@pytest.fixture
def by_solver(monkeypatch):
    """`kd.fastest` with no closed form."""

    def fastest(arm, path):
        with monkeypatch.context() as patch:
            patch.setattr(legs, "closed_form_schedule", lambda track, constraints: None)
            return kd.fastest(arm, path)

    return fastest


@pytest.mark.parametrize("regime", REGIMES)
def test_textbook_durations(regime, by_solver):
    limits, least = REGIMES[regime]
    arm = one_joint(joint=limits)
    move = kd.fastest(arm, [0, 1])
    assert_takes(move, least)
    assert kd.check(arm, move).ok
    assert least <= by_solver(arm, [0, 1]).span[1] <= 1.01 * least


def test_each_rate_may_be_bound_by_another_joint():
    limits = {"velocity": [1, 9], "acceleration": [99, 8], "jerk": [40, 999]}
    assert_takes(kd.fastest(PLANE, [[0, 0], [1, -2]], kd.Limits(joint=limits)), 1.35)


@pytest.mark.parametrize(
    ("path", "least"),
    [
        ([0, 1e-8], (32e-8 / 40) ** (1 / 3)),
        ([0, 0, 0.3, 0.3, 1, 1], 1.35),
        (np.linspace(5, 6, 500), 1.35),
        ([0, 1, 0], 2.7),
        ([0, 1, 1 - 1e-6, 2], 2.7 + (32e-6 / 40) ** (1 / 3)),
        ([1000, 1001, 0], 1.35 + 1001.35),
    ],
)
def test_dull_paths(path, least):
    arm = one_joint(joint=USUAL)
    move = kd.fastest(arm, path)
    assert_takes(move, least)
    assert kd.check(arm, move).ok
    assert np.abs(move(move.span, 0)[0, :, 0] - [path[0], path[-1]]).max() < 1e-12


@pytest.mark.parametrize("period", [None, 0.002])
@pytest.mark.parametrize("seed", range(3))
def test_plain_differences_keep_the_limits_and_reach_them(seed, period, ur5e):
    rng = np.random.default_rng(seed)
    limits = np.array([[1], [5], [50]]) * rng.uniform(0.5, 2, (3, 6))
    arm = ur5e.with_limits(kd.Limits(joint=dict(zip(USUAL, limits, strict=True)), period=period))
    path = rng.uniform(-1, 1, (12, 6)) * 10 ** rng.uniform(-2, 0, (12, 1))
    assert all(closed_legs(arm, path))

    move = kd.fastest(arm, path)
    t, step = np.linspace(*move.span, 10_001, retstep=True)
    q = move(t, 0)[0]
    for order, limit in enumerate(limits, 1):
        assert 0.999 < np.abs(np.diff(q, order, axis=0) / step**order / limit).max() <= 1

    # Every sample is on one of the lines.
    chords, offsets = np.diff(path, axis=0), q[:, None] - path[:-1]
    along = (np.vecdot(offsets, chords) / np.vecdot(chords, chords)).clip(0, 1)
    assert np.abs(offsets - along[..., None] * chords).max(axis=2).min(axis=1).max() < 1e-12


def test_acceleration_is_continuous_with_no_limit_on_jerk():
    arm = one_joint(joint={"velocity": 0.5, "acceleration": 4})
    move = kd.fastest(arm, [0, 1, 0.99])
    qdd = move(np.linspace(*move.span, 1_000_001), 2)[2, :, 0]
    assert qdd[0] == qdd[-1] == 0
    assert np.abs(np.diff(qdd)).max() < 2
    assert np.isfinite(kd.check(arm, move).peak(arm.joint_names[0], "jerk").value)


def test_a_leg_that_would_break_a_limit_of_the_tool_is_solved():
    """Both joints at full speed would move the tool at √2."""
    arm = TABLE.with_limits(kd.Limits(tool={"velocity": 1}))
    assert closed_legs(arm, ZIGZAG) == [True, False, True, False]
    move = kd.fastest(arm, ZIGZAG)
    least = 2 * 1.35 + 2 * (2**0.5 + 2**-0.5 / 4 + 0.1)
    assert least <= move.span[1] <= 1.003 * least
    t, step = np.linspace(*move.span, 4001, retstep=True)
    q = move(t, 0)[0]
    assert np.linalg.norm(np.diff(q, axis=0), axis=1).max() <= step
    assert (differences(q, step)[:3].max(axis=1) <= [1, 4, 40]).all()


def test_so_is_one_that_would_break_a_bound():
    winch = kd.Bound("winch", "cable_load", lambda q, qd, qdd: qdd[1] + 1, 3)
    arm = PLANE.with_limits(kd.Limits(joint={"acceleration": 4}, bounds=[winch]))
    path = [[0, 0], [1, 0], [1, 3], [5, 4]]
    assert closed_legs(arm, path) == [True, False, True]
    assert kd.fastest(arm, path).span[1] == pytest.approx(1 + 4.5**0.5 + 2, rel=0.005)


def test_a_peak_in_the_middle_of_a_long_cruise_is_seen():
    """The tool is fastest as the elbow straightens, at 3 m/s."""
    limits = kd.Limits(joint=USUAL, tool={"velocity": 2.999})
    arm = kd.SerialChain.from_dh([1, 1], [0, 0], [0, 0]).with_limits(limits)
    path = [[0, -2.1], [5, 2.9]]
    assert closed_legs(arm, path) == [False]
    assert closed_legs(arm.with_limits(kd.Limits(tool={"velocity": 3.001})), path) == [True]


def test_a_curved_leg_between_straight_ones(by_solver):
    def path(t):
        return np.array([t, np.sin(np.pi * t) if 1 < t < 2 else 0 * t])

    bump = T.from_function(path, (0, 3), breaks=[1, 2])
    assert closed_legs(TABLE, bump) == [True, False, True]
    move = kd.fastest(TABLE, bump)
    assert 0.99 < move.span[1] / by_solver(TABLE, bump).span[1] < 1
    x, y = move(np.linspace(*move.span, 2001), 0)[0].T
    assert np.abs(y - np.sin(np.pi * x) * ((x > 1) & (x < 2))).max() < 1e-9


def test_what_is_left_to_the_solver():
    bowed = T.from_function(lambda t: np.array([t, 1e-8 * t * (1 - t)]), (0, 1))
    swing = T.from_function(lambda t: np.sin(t) * np.r_[1, 0.5], (0, 2))
    assert closed_legs(TABLE, bowed) == closed_legs(TABLE, swing) == [False]
    assert not any(closed_legs(TABLE.with_limits(kd.Limits(joint={"snap": 1e4})), ZIGZAG))


def test_a_joint_that_hardly_moves_bounds_nothing():
    with pytest.raises(kd.InputError, match="how fast y speeds up"):
        kd.fastest(PLANE, [[0, 0], [1e-9, 1]], kd.Limits(joint={"acceleration": {"x": 1}}))


def test_the_check_has_the_last_word(monkeypatch):
    monkeypatch.setattr(closed_form, "_breaks_other_limits", lambda schedule, constraints: [])
    arm = TABLE.with_limits(kd.Limits(tool={"velocity": 1}))
    assert all(closed_legs(arm, ZIGZAG))
    assert kd.check(arm, kd.fastest(arm, ZIGZAG)).ok


def test_what_the_solver_misses_slows_no_closed_form(monkeypatch):
    def hasty(*args, solve=legs.solve_schedule):
        schedule, converged = solve(*args)
        return schedule.at_pace(1.1), converged

    monkeypatch.setattr(legs, "solve_schedule", hasty)
    arm = TABLE.with_limits(kd.Limits(tool={"velocity": 1}))
    move = kd.fastest(arm, ZIGZAG)
    assert kd.check(arm, move).ok
    assert np.abs(move(1.35, 0)[0] - ZIGZAG[1]).max() < 1e-8


@pytest.mark.parametrize("jerk", [100, 3000])
def test_the_panda_is_no_slower_than_by_the_solver(jerk, panda, by_solver):
    arm = panda.with_limits(kd.Limits(joint={"jerk": jerk}))
    path = READY + np.random.default_rng(0).uniform(-0.3, 0.3, (12, 7))
    assert set(closed_legs(arm, path)) == {True, False}
    move = kd.fastest(arm, path)
    assert kd.check(arm, move).ok
    assert 0.99 < move.span[1] / by_solver(arm, path).span[1] < 1.001


@pytest.mark.parametrize("tool", [{}, {"velocity": 1}])
@pytest.mark.parametrize("jerk", [40, np.inf])
def test_a_plan_passes(jerk, tool):
    arm = TABLE.with_limits(kd.Limits(joint={"jerk": jerk}, tool=tool))
    plan = kd.plan(arm, ZIGZAG)
    assert plan.report.ok and not plan.report.doubts
    held = np.pad(plan.q, ((3, 3), (0, 0)), "edge")
    assert (differences(held, 0.01)[:3].max(axis=1) <= [1, 4, jerk]).all()
    assert plan.t[-1] <= kd.fastest(arm, ZIGZAG).span[1] + 4 * 3 * 0.01
    assert plan.deviation < 1e-12
    assert next(iter(plan.binding))[1] == "velocity"
    assert sum(plan.binding.values()) > 0.98


def test_a_plan_whose_curved_leg_needs_lower_limits():
    """Its turn is finer than a row. The straight leg before it does not pay for that."""

    def path(t):
        return np.array([t, 0 * t if t < 1 else np.sqrt((t - 2) ** 2 + 1e-6) - np.sqrt(1 + 1e-6)])

    arm = TABLE.with_limits(kd.Limits(joint={"jerk": 4000}))
    turn = T.from_function(path, (0, 3), breaks=[1])
    assert closed_legs(arm, turn) == [True, False]
    plan = kd.plan(arm, turn)
    assert plan.report.ok
    assert plan.t[np.argmax(plan.q[:, 0] > 1 - 1e-9)] < 1.251 + 0.04
