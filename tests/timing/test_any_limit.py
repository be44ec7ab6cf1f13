"""The fastest timing keeps and uses any mix of limits, by Pinocchio and plain differences."""

import numpy as np
import pinocchio as pin
import pytest
from robot_files import Peer, link_xml, random_tree_urdf
from scipy.interpolate import CubicSpline, make_interp_spline
from support import READY

import kinedual as kd

STEP = 1e-3
HOMES = {"panda": READY, "fr3": READY, "ur5e": [0.3, -1.2, 1.4, -1, 1.2, 0.4]}
HOMES["ur10e"] = HOMES["ur5e"]
RATES = ("velocity", "acceleration", "jerk")
ELBOW = "elbow"


def built_in(name):
    """The arm, the links on which its payload and its elbow are, and the same as URDF."""
    arm = kd.load(name).with_limits(
        kd.Limits(tool=dict.fromkeys(kd.load(name).limits.tool, np.inf))
    )
    parts, parent, frame = ['<link name="j0"/>'], "j0", np.eye(4)
    for i, joint in enumerate(arm.joints, 1):
        parts.append(link_xml(f"j{i}", joint.inertia, parent, joint.origin, joint.name, joint.axis))
        parent, frame = f"j{i}", frame @ joint.origin
        for link in {3: ["link_3"], arm.dof: ["tool"]}.get(i, []):
            offset = np.linalg.inv(frame) @ arm.pose(np.zeros(arm.dof), link=link)
            parts.append(link_xml(link, kd.Inertia(0), parent, offset, f"to_{link}"))
    return arm, "tool", "link_3", f'<robot name="{name}">{"".join(parts)}</robot>'


def random_robot(rng, folder):
    """With a payload; a pose that it can hold; and Pinocchio's model of the same."""
    name = rng.choice([*HOMES, "tree"])
    if name == "tree":
        text = random_tree_urdf(rng, 7, branching=2)
        (folder / "tree.urdf").write_text(text)
        arm, hand, elbow = kd.load_tree(folder / "tree.urdf"), "link7", "link4"
    else:
        arm, hand, elbow, text = built_in(name)
    load = kd.Inertia(rng.choice([0, rng.uniform(0, 3)]), rng.uniform(-0.05, 0.05, 3))
    arm = arm.with_payload(load.mass, load.center, link=hand).with_link(ELBOW, elbow, [0.1, 0, 0])
    more = link_xml("load", load, hand, np.eye(4), "to_load")
    more += link_xml(ELBOW, kd.Inertia(0), elbow, kd.htm(0, "z", [0.1, 0, 0]), "to_elbow")
    (folder / "peer.urdf").write_text(text.replace("</robot>", f"{more}</robot>"))
    return arm, HOMES.get(name, np.zeros(arm.dof)), Peer(folder / "peer.urdf", arm.joint_names)


def random_path(rng, home):
    """The path and a tolerance. In some, a joint is at rest, or a point is repeated."""
    moves = rng.uniform(-0.5, 0.5, (rng.integers(2, 6), len(home)))
    moves[:, rng.integers(len(home))] *= rng.integers(2)
    points, kind = home + moves, rng.choice(["lines", "rounded", "quintic", "cubic"])
    if kind in ("lines", "rounded"):
        return points[[0, *range(len(points))]], 0.02 * (kind == "rounded")
    t, ends = np.linspace(0, 1, len(points)), [(k, np.zeros(len(home))) for k in (2, 3)]
    if kind == "cubic" or len(points) == 2:
        return kd.Trajectory.from_spline(CubicSpline(t, points)), 0
    return kd.Trajectory.from_spline(make_interp_spline(t, points, 5, bc_type=(ends, ends))), 0


def random_limits(rng, arm):
    """The maker's torques, and some of each other kind of limit."""

    def some(**ranges):
        return {name: rng.uniform(*ends) for name, ends in ranges.items() if rng.random() < 0.4}

    joint = some(acceleration=(10, 60), jerk=(100, 2000), torque_rate=(300, 3000))
    elbow = some(velocity=(0.25, 1), acceleration=(3, 10), jerk=(30, 300))
    bounds = [
        kd.Bound("motors", name, lambda q, qd, qdd: arm.torque(q, qd, qdd) @ qd, limit, unit="W")
        for name, limit in some(power=(30, 200)).items()
    ]
    return kd.Limits(joint=joint, links={ELBOW: elbow}, bounds=bounds)


def rate_of(values, order):
    """Differences, each at the sample in its middle. Before and after, the arm is at rest."""
    held = np.pad(values, [(order // 2, (order + 1) // 2), (0, 0)], "edge")
    return np.diff(held, order, axis=0) / STEP**order


def shares_of_limits(arm, peer, move):
    """At 1 kHz, by quantity, the largest share of any limit on it."""
    q, qd, qdd = move(np.arange(0, move.span[1], STEP), 2)
    torque = np.array([peer.torque(*state) for state in zip(q, qd, qdd, strict=True)])
    elbow, frame = [], peer.model.getFrameId(ELBOW)
    for values in q:
        pin.forwardKinematics(peer.model, peer.data, *peer.state(values))
        elbow.append(pin.updateFramePlacement(peer.model, peer.data, frame).translation.copy())

    of_joints = {rate: rate_of(q, k) for k, rate in enumerate(RATES, 1)}
    of_joints |= {"torque": torque, "torque_rate": rate_of(torque, 1)}
    shares = {}
    for name, values in of_joints.items():
        limits = [arm.limits.joint.get(name, {}).get(joint, np.inf) for joint in arm.joint_names]
        shares[name] = np.abs(values / limits).max(axis=1)
    for name, limit in arm.limits.links.get(ELBOW, {}).items():
        lengths = np.linalg.norm(rate_of(elbow, 1 + RATES.index(name)), axis=1)
        shares[f"elbow {name}"] = lengths / limit
    for bound in arm.limits.bounds:
        shares[bound.quantity] = np.abs(np.vecdot(torque, qd)) / bound.limit
    if arm.name == "fr3":
        shares["approach"] = (qd / fr3_speeds(q, qd)).max(axis=1)
    if arm.name == "panda":  # What its rate limiter lets through counts as the limit.
        shares["velocity"] = np.abs(qd / [2.121, 2.147, 2.139, 2.13, 2.556, 2.539, 2.539]).max(
            axis=1
        )
        shares["velocity"] *= 1 - 5e-4  # Those figures have four digits.
    return {name: share[:-2] for name, share in shares.items()}  # The last row is not yet at rest.


def fr3_speeds(q, qd):
    """What libfranka allows in each joint's direction, with its sign."""
    top = np.array([2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26])
    offset = np.array([0.30, 0.20, 0.20, 0.30, 0.35, 0.35, 0.35])
    k = np.array([12, 5.17, 7, 8, 34, 11, 34])
    lower = np.array([-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196])
    upper = np.array([2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196])
    distance = np.where(qd > 0, upper - q, q - lower)
    return np.where(qd > 0, 1, -1) * (np.minimum(top, np.sqrt(k * distance) - offset) - 0.001)


def trial(seed, folder):
    rng = np.random.default_rng(seed)
    arm, home, peer = random_robot(rng, folder)
    arm = arm.with_limits(random_limits(rng, arm))
    path, tolerance = random_path(rng, home)
    move = kd.fastest(arm, path, tolerance=tolerance)
    return arm, move, shares_of_limits(arm, peer, move)


@pytest.mark.parametrize("seed", range(16))
def test_every_limit_is_kept_and_one_nearly_always_binds(seed, tmp_path):
    _, move, shares = trial(seed, tmp_path)
    assert {name: share.max() for name, share in shares.items() if share.max() > 1 + 1e-6} == {}
    nearest = np.max(list(shares.values()), axis=0)
    speeds = np.abs(move(STEP * np.arange(len(nearest)), 1)[1]).max(axis=1)
    assert np.mean(nearest[speeds > 0.01 * speeds.max()] > 0.97) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_fr3_keeps_its_controllers_speeds(seed):
    fr3, rng = kd.load("fr3"), np.random.default_rng(seed)
    lower, upper = np.transpose(list(fr3.limits.joint["position"].values()))
    ends = rng.uniform(lower, upper, (2, 7)) if seed else [READY, [*READY[:5], 4.4, READY[6]]]
    plan = kd.plan(fr3, ends)
    shares = plan.qd / fr3_speeds(plan.q, plan.qd)
    assert shares.max() <= 1 and (seed or shares.max() > 0.99)
