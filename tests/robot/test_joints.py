"""Universal and spherical joints."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinedual as kd

TOML = """format = 1
[[joint]]
name = "hip"
type = "universal"
first = "z"
second = [1, 0, 1]
[[joint]]
type = "spherical"
origin = { xyz = [0, 0.2, 0.5] }
"""


def leg():
    ball = kd.Spherical(origin=kd.htm(0, "z", [0, 0.2, 0.5]))
    return kd.SerialChain([kd.Universal("z", [1, 0, 1], name="hip"), ball])


def test_each_turn_is_about_an_axis_that_the_earlier_ones_have_moved():
    q = np.array([0.3, -0.8, 1.1, 0.4, -2.0])
    slanted = np.array([1, 0, 1]) / np.sqrt(2)
    hip = Rotation.from_rotvec([0, 0, q[0]]) * Rotation.from_rotvec(q[1] * slanted)
    pose = leg().pose(q)
    assert leg().joint_names == ("hip_1", "hip_2", "joint_2_1", "joint_2_2", "joint_2_3")
    assert np.allclose(pose[:3, 3], hip.apply([0, 0.2, 0.5]), rtol=0, atol=1e-14)
    rotation = (hip * Rotation.from_euler("XYZ", q[2:])).as_matrix()
    assert np.allclose(pose[:3, :3], rotation, rtol=0, atol=1e-14)


def test_a_file_and_a_repr_give_the_same_joints(tmp_path):
    (tmp_path / "leg.toml").write_text(TOML)
    q = np.linspace(0.1, 0.9, 5)
    shown = kd.SerialChain([eval(f"kd.{joint!r}") for joint in leg().joints])
    for arm in (kd.load(tmp_path / "leg.toml"), shown):
        assert np.allclose(arm.pose(q), leg().pose(q), rtol=0, atol=1e-15)


def test_a_key_of_another_type_of_joint_is_refused(tmp_path):
    (tmp_path / "leg.toml").write_text(TOML + 'axis = "x"')
    with pytest.raises(kd.InputError, match="joint 2: a spherical joint has no 'axis'"):
        kd.load(tmp_path / "leg.toml")


def test_parallel_axes_are_refused():
    with pytest.raises(kd.InputError, match="parallel"):
        kd.Universal("z", [0, 0, -2])
