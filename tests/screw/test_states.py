"""Screw theory against the paper's appendix, and the laws of the Lie product."""

from itertools import combinations

import numpy as np
import pytest
from support import PAPER, assert_close, assert_same_motion, random_pose

import kinedual as kd
from kinedual.screw import lie_product


def test_the_rcr_arms_reduced_states(rcr):
    states = kd.screw.reduced_states(rcr, *PAPER["rcr"]["state"])
    assert_close(states, PAPER["rcr"]["reduced_states_linear_first"])


@pytest.mark.parametrize("slide", [0.0, -2.0])
def test_the_rcr_arm_with_its_slide_at_or_below_zero(slide, rcr):
    state = np.array(PAPER["rcr"]["state"])
    state[0, 2] = slide
    assert_same_motion(kd.screw.motion(rcr, *state), rcr.motion(*state))


def test_lie_product_laws():
    a, b, c = np.random.default_rng(0).normal(size=(3, 5, 6))
    assert_close(lie_product(a, b), -lie_product(b, a))
    jacobi = lie_product(lie_product(a, b), c) + lie_product(b, lie_product(a, c))
    assert_close(lie_product(a, lie_product(b, c)), jacobi)
    assert lie_product([0, 0, 0, 0, 0, 1], [1, 0, 0, 0, 0, 0]).tolist() == [0, 1, 0, 0, 0, 0]


def nested_sums(screws, q, last_factor):
    """V, A, J and S as the appendix writes them. L((1, i), (2, k)) is [q̇ᵢ $ᵢ, q̈ₖ $ₖ]."""

    def L(first, *rest):
        screw = q[first[0], first[1]] * screws[first[1]]
        return lie_product(screw, L(*rest)) if rest else screw

    V, A, J, S = q[1:] @ screws
    joints = range(len(screws))
    for i, k in combinations(joints, 2):
        A += L((1, i), (1, k))
        J += 2 * L((1, i), (2, k)) + L((2, i), (1, k)) + L((1, i), (1, i), (1, k))
        S += 3 * L((1, i), (3, k)) + 3 * L((2, i), (2, k)) + L((3, i), (1, k))
        S += 3 * L((1, i), (1, i), (2, k)) + 2 * L((2, i), (1, i), (1, k))
        S += L((1, i), (2, i), (1, k)) + L((1, i), (1, i), (1, i), (1, k))
    for m, i, k in combinations(joints, 3):
        J += 2 * L((1, m), (1, i), (1, k))
        S += 6 * L((1, m), (1, i), (2, k)) + 3 * L((1, m), (2, i), (1, k))
        S += 3 * L((2, m), (1, i), (1, k)) + 3 * L((1, m), (1, m), (1, i), (1, k))
        S += 3 * L((1, m), (1, i), (1, i), (1, k))
    for h, m, i, k in combinations(joints, 4):
        S += last_factor * L((1, h), (1, m), (1, i), (1, k))
    return np.array([V, A, J, S])


def test_the_appendix_needs_the_factor_6():
    rng = np.random.default_rng(0)
    joints = [kd.Revolute(rng.normal(size=3), origin=random_pose(rng)) for _ in range(5)]
    arm, q = kd.SerialChain(joints), rng.normal(size=(5, 5))
    screws, states = kd.screw.joint_screws(arm, q[0]), kd.screw.reduced_states(arm, *q)
    assert_close(states, nested_sums(screws, q, 6))
    assert np.abs(states - nested_sums(screws, q, 3)).max() > 0.01


def test_it_builds_no_dual_and_calls_none_of_the_chains_kinematics(monkeypatch, rcr):
    for name in ("along_z", "transform_terms"):  # The sweep and the frames start from these.
        monkeypatch.setattr(type(rcr._geometry), name, property(lambda _: None))
    monkeypatch.setattr(kd.Dual, "__array_ufunc__", None)
    assert_close(kd.screw.motion(rcr, *PAPER["rcr"]["state"]).snap, [189, -978, 891])


def test_a_nan_spoils_only_its_state(rcr):
    position = kd.screw.motion(rcr, [[np.nan, 0, 0, 0], [0, 0, 0, 0]]).position
    assert np.isnan(position[0]).all() and position[1].tolist() == [2, 0, 3]
