import pickle

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree
from support import READY, causes, differences, doubts, one_joint, random_chain, smoothstep

import kinedual as kd
from kinedual.timing import interior, solving
from kinedual.timing.fastest import find_timing

T = kd.Trajectory
USUAL = {"velocity": 1, "acceleration": 4, "jerk": 40}
PLANE = kd.SerialChain([kd.Prismatic("x", name="x"), kd.Prismatic("y", name="y")])
TABLE = PLANE.with_limits(kd.Limits(joint=USUAL))
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def duration(trajectory):
    return trajectory.span[1] - trajectory.span[0]


def dense(trajectory, count=4001, order=0):
    return trajectory(np.linspace(*trajectory.span, count), order)


def assert_just_above(trajectory, least):
    assert least <= duration(trajectory) <= 1.01 * least


@pytest.mark.parametrize(
    ("limits", "least"),
    [
        ({"velocity": 1.9, "acceleration": 9.1, "jerk": 4000}, 1 / 1.9 + 1.9 / 9.1 + 9.1 / 4000),
        ({"velocity": 10, "acceleration": 100, "jerk": 32}, 1),
        ({"acceleration": 4}, 1),
        ({"velocity": 0.1, "acceleration": 4}, 10.025),
        ({"snap": 384}, 1),
    ],
)
def test_closed_forms_of_one_joint(limits, least):
    assert_just_above(kd.fastest(one_joint(joint=limits), [[0], [1]]), least)


def test_it_stops_at_each_corner():
    move = kd.fastest(TABLE, SQUARE)
    assert_just_above(move, 4.05)
    q, qd = move(duration(move) * np.array([1, 2]) / 3, 1)
    assert np.abs(q - SQUARE[1:3]).max() < 1e-9
    assert np.abs(qd).max() < 1e-6


def test_a_plan_that_rests_at_each_sharp_corner():
    zigzag = np.array([[0, 0], [1, 0], [0.2, 0.3], [0.9, 0.5], [0.55, 0.4]])
    plan = T.from_waypoints(range(5), zigzag, 0 * zigzag)
    timing = find_timing(TABLE, plan, 0)
    assert timing.schedule.track.stops.sum() == 4
    assert timing.curve.duration == pytest.approx(duration(kd.fastest(TABLE, zigzag)), rel=1e-3)


@pytest.mark.parametrize(("tool", "trial"), [({}, 2.2575), ({"velocity": 0.5, "jerk": 5}, 3.0185)])
def test_the_panda_on_sines(panda, tool, trial):
    k = np.array([1, 2, 1, 2, 3, 1, 2])
    path = T.from_function(lambda s: READY + 0.4 * np.sin(np.pi * k * s), (0, 1))
    limits = kd.Limits(joint={"jerk": 50}, tool=dict.fromkeys(panda.limits.tool, np.inf) | tool)
    assert duration(kd.fastest(panda, path, limits)) == pytest.approx(trial, rel=0.005)


def test_a_real_plan(corpus):
    arm = kd.load("ur10e").with_limits(kd.Limits(joint={"acceleration": 5, "jerk": 50}))
    plan = kd.read_log(corpus / "logs/ur10e_moveit_plan.csv", arm).trajectory()
    assert_just_above(kd.fastest(arm, plan), 1.276335)


def pausing(t):
    return (smoothstep(np.clip(t, 0, 1)) + smoothstep(np.clip(t - 2, 0, 1))) / 2


LINES = {
    "repeated points": lambda: [[0, 0], [0, 0], [0.3, 0.15], [0.3, 0.15], [1, 0.5], [1, 0.5]],
    "a dwell": lambda: T.from_function(
        lambda t: pausing(t) * np.r_[1, 0.5], (0, 4), breaks=[1, 2, 3]
    ),
    "cubics": lambda: T.from_waypoints(
        [5, 6, 9], np.outer([0, 0.4, 1], [1, 0.5]), np.outer([0, 0.3, 0], [1, 0.5])
    ),
    "a large clock": lambda: T.from_waypoints([1.7e9, 1.7e9 + 2], [[0, 0], [1, 0.5]]),
    "commands": lambda: T.from_commands(np.arange(50), np.linspace([0, 0], [1, 0.5], 50)),
}


@pytest.mark.parametrize("kind", LINES)
def test_only_the_geometry_counts(kind):
    assert_just_above(kd.fastest(TABLE, LINES[kind]()), 1.35)


def test_it_stays_on_a_circle_and_does_not_pause_on_it():
    def circle(angle):
        return np.array([np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle)])

    move = kd.fastest(TABLE, T.from_function(lambda t: circle(pausing(t)), (0, 3), breaks=[1, 2]))
    assert np.abs(np.hypot(*dense(move)[0].T) - 1).max() < 2e-10
    plain = kd.fastest(TABLE, T.from_function(circle, (0, 1)))
    assert duration(move) == pytest.approx(duration(plain), rel=2e-3)


def test_a_reversal_keeps_its_acceleration():
    """Between two rests a swing takes 4 s at this jerk. Swinging on, it takes ∛24 = 2.88 s."""
    arm = one_joint(joint={"jerk": 1})
    few, more = (kd.fastest(arm, T.from_function(np.cos, (0, n * np.pi))) for n in (4, 6))
    assert duration(more) - duration(few) == pytest.approx(2 * 24 ** (1 / 3), rel=0.01)


def test_its_rates_are_those_of_its_positions():
    move = kd.fastest(TABLE, SQUARE, tolerance=0.05)
    t, step = np.linspace(*move.span, 3001, retstep=True)
    q = move(t, 6)
    assert (differences(q[0], step)[:3].max(axis=1) <= [1, 4, 40]).all()
    assert np.abs(np.gradient(q[0], step, axis=0) - q[1]).max() < 1e-4
    assert np.array_equal(pickle.loads(pickle.dumps(move))(t, 6), q)


def random_case(seed):
    rng = np.random.default_rng(seed)
    arm, n = random_chain(rng, rng.integers(1, 4)), rng.integers(3, 7)
    q, t = rng.uniform(-0.7, 0.7, (n, arm.dof)), np.cumsum(rng.uniform(0.3, 1, n))
    q[rng.integers(1, n)] = q[rng.integers(n)]  # A repeated point, a way back, or a closed path.
    q[:, 1 : rng.integers(3)] = 0  # A joint at rest.
    qd = rng.normal(size=q.shape) * q.any(axis=0) * np.r_[0, rng.random(n - 2) < 0.7, 0][:, None]
    rates = [None, (qd,), (qd, 0 * qd), ()][seed % 4]
    joint = {"velocity": 2, "acceleration": 10, "jerk": 10 ** rng.uniform(1, 4), "snap": 5000}
    tool = {"velocity": 1, "jerk": 80, "angular_acceleration": 8, "angular_snap": 9000}
    joint, tool = (
        {k: x for k, x in own.items() if rng.random() < (0.2 if "snap" in k else 0.6)}
        for own in (joint, tool)
    )
    limits = kd.Limits(
        joint={"acceleration": 20} | joint, tool=tool, period=[None, 1e-3][seed % 3 % 2]
    )
    path = q if rates is None else T.from_waypoints(t, q, *rates)
    return arm.with_limits(limits), path, 10 ** rng.uniform(-3, -1.3)


def evenly_spaced(q, spacing):
    s = np.r_[0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1))]
    at = np.linspace(0, s[-1], int(s[-1] / spacing) + 2)
    return np.column_stack([np.interp(at, s, column) for column in q.T])


def follows(a, b, distance):
    """Whether both can be walked from start to end, never backward, and stay this close."""
    reached = np.arange(len(b)) == 0
    for point in a:
        near = np.abs(b - point).max(axis=1) <= distance
        entered = near & (reached | np.r_[False, reached[:-1]])
        index = np.arange(len(b))
        last_entry, last_wall = (
            np.maximum.accumulate(np.where(x, index, -1)) for x in (entered, ~near)
        )
        reached = last_entry > last_wall
    return reached[-1]


@pytest.mark.parametrize("seed", range(12))
def test_random_arms_paths_and_limits(seed):
    arm, path, tolerance = random_case(seed)
    points = dense(path, 20_001)[0] if isinstance(path, T) else path
    exact, loose = kd.fastest(arm, path), kd.fastest(arm, path, tolerance=tolerance)
    assert duration(loose) <= 1.01 * duration(exact)
    for move, allowed in ((exact, 0), (loose, tolerance)):
        report = kd.check(arm, move)
        assert report.ok
        assert not report.doubts
        q, qd = dense(move, 20_001, 1)
        assert move.span[0] == 0
        assert np.abs(q[[0, -1]] - points[[0, -1]]).max() < 1e-12
        assert np.abs(qd[[0, -1]]).max() < 1e-12
        ours, theirs = (evenly_spaced(x, 1e-4) for x in (q, points))
        for one, other in ((ours, theirs), (theirs, ours)):
            assert cKDTree(one).query(other[::10], p=np.inf)[0].max() <= allowed + 1e-4
        assert follows(ours[::50], theirs[::50], allowed + 0.01)
    if isinstance(path, T) and kd.check(arm, path).pace:
        even = kd.retime(arm, path)
        # With no period, an even pace may gain by a step from rest that no limit was held against.
        unfair = doubts(kd.check(arm, even)) == ["abrupt_end"]
        assert duration(exact) <= duration(even) * (1 + 1e-9) or unfair


def test_a_cartesian_line_as_waypoints(ur5e):
    start, arm = (
        np.array([0.3, -1.2, 1.4, -1, 1.2, 0.4]),
        ur5e.with_limits(kd.Limits(joint={"acceleration": 5, "jerk": 50})),
    )
    line = T.from_tool_path(
        arm, lambda s: kd.htm(0, "z", s * np.r_[0.3, -0.3, -0.2]) @ arm.pose(start), (0, 1), start
    )
    waypoints = dense(line, 100)[0]
    smooth = kd.fastest(arm, T.from_spline(CubicSpline(np.arange(100), waypoints)))
    assert duration(kd.fastest(arm, waypoints, tolerance=0.002)) <= 1.05 * duration(smooth)
    assert duration(kd.fastest(arm, line)) == pytest.approx(duration(smooth), rel=0.01)


def test_a_tool_path_near_a_singularity(ur5e):
    arm, start = (
        ur5e.with_limits(kd.Limits(joint={"acceleration": 10, "jerk": 200})),
        np.r_[0.3, -1.2, 1.4, -1, 0.2, 0.4],
    )
    tilt = np.cross(*arm.jacobian(start)[3:, [5, 3]].T) + 0.002 * arm.jacobian(start)[3:, 1]
    pose = arm.pose(start)
    axis = pose[:3, :3].T @ (tilt + np.r_[0.002, 0, 0])
    path = T.from_tool_path(arm, lambda s: pose @ kd.htm(0.4 * s, axis), (0, 1), start)
    assert np.abs(dense(path, 500)[0, :, 4]).min() < 0.01
    move = kd.fastest(arm, path)
    assert kd.check(arm, move).ok
    assert np.abs(arm.position(dense(move)[0]) - pose[:3, 3]).max() < 1e-9


def test_noise_is_ironed_out():
    t = np.arange(0, 3, 0.004)
    line = np.outer(smoothstep((t - 1).clip(0, 1)), [1, 0.5])
    noisy = line + np.random.default_rng(0).normal(0, 1e-4, line.shape)
    for path in (noisy, T.fit(t, noisy)):
        assert duration(kd.fastest(TABLE, path, tolerance=0.002)) < 1.35 * 1.02


def test_a_tight_tube_far_from_zero():
    t = np.linspace(0, 1, 300)
    points = 20 + np.c_[t, t**2] / 50 + np.random.default_rng(0).normal(0, 2e-5, (300, 2))
    far, near = (kd.fastest(TABLE, points - offset, tolerance=5e-5) for offset in (0, 20))
    assert duration(far) == pytest.approx(duration(near), rel=0.01)


def test_the_tube_stays_in_the_ranges():
    arm = TABLE.with_limits(kd.Limits(joint={"position": [[0, 1], [0, 1]]}))
    move = kd.fastest(arm, SQUARE, tolerance=0.05)
    q = dense(move)[0]
    assert q.min() >= 0
    assert q.max() <= 1
    assert duration(move) < 3.5


def test_windows_give_the_whole_solution(monkeypatch):
    path = T.from_function(lambda t: np.array([np.sin(t), np.sin(1.7 * t)]), (0, 12))
    whole = kd.fastest(TABLE, path)
    monkeypatch.setattr(solving, "_WINDOW", 40)
    monkeypatch.setattr(solving, "_OVERLAP", 4)
    assert duration(kd.fastest(TABLE, path)) == pytest.approx(duration(whole), rel=2e-3)


def test_a_stalled_search_still_passes(monkeypatch):
    monkeypatch.setattr(interior, "STEPS", 2)
    arm = TABLE.with_limits(kd.Limits(tool={"velocity": 0.9}))  # No leg has a closed form.
    report = kd.check(arm, kd.fastest(arm, SQUARE))
    assert report.ok
    assert causes(report)[0] == "stalled"


STEP = T.from_function(lambda t: np.array([t, np.where(t < 1, 0, 0.1)]), (0, 2), breaks=[1])
BULGE = T.from_function(lambda t: np.array([t, 1.5 * np.sin(t)]), (0, 3))
GAPPED = np.r_[0:1:0.01, 5:6:0.01]


@pytest.mark.parametrize(
    ("limits", "path", "tolerance", "message"),
    [
        (USUAL, SQUARE, -0.1, "tolerance must be zero or more"),
        (USUAL, [[1, 2], [1, 2]], 0, "does not move"),
        (USUAL, [[1, 2, 3], [2, 3, 4]], 0, r"shape \(n, 2\)"),
        (USUAL, [[0, 0], [np.nan, 1]], 0, r"path\[1, 0\] is nan"),
        (USUAL, STEP, 0, "y jumps by 0.1 at t = 1 s"),
        (USUAL | {"position": {"y": [-1, 1]}}, BULGE, 0.6, "y reaches 1.5 at t = 1.5708 s"),
        (USUAL | {"position": {"y": [-1, 0.5]}}, [[0, 0], *SQUARE], 0, "y reaches 1 at waypoint 3"),
        ({"velocity": 1}, SQUARE, 0, "limit on acceleration, torque or above"),
        ({"acceleration": {"x": 1}}, SQUARE, 0, r"how fast y speeds up .* q = \(1, 0\."),
        (USUAL, T.fit(GAPPED, np.c_[np.sin(5 * GAPPED), GAPPED]), 0, "from 0.990 s to 5.000 s"),
    ],
)
def test_bad_input(limits, path, tolerance, message):
    with pytest.raises(kd.InputError, match=message):
        kd.fastest(PLANE, path, kd.Limits(joint=limits), tolerance=tolerance)
