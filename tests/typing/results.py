"""The types that an editor sees. Nothing here runs: mypy checks it along with the package."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import ArrayLike, NDArray
from spatialmath import SE3

import kinedual as kd

Array = NDArray[Any]


def chains(arm: kd.SerialChain, q: NDArray[np.float64], like: ArrayLike, x: kd.Dual) -> None:
    assert_type(arm.pose(q), Array)
    assert_type(arm.pose(like), Array)
    assert_type(arm.pose([0, 0.5]), Array)
    assert_type(arm.pose(x), kd.Dual)
    assert_type(arm.pose([x, x]), kd.Dual)
    assert_type(arm.position(q), Array)
    assert_type(arm.position(x), kd.Dual)
    assert_type(arm.jacobian(q), Array)
    assert_type(arm.jacobian(x), kd.Dual)
    assert_type(arm.fkine(q), SE3)
    assert_type(arm.motion(q, q).velocity, Array)
    assert_type(arm.motion(like, [0, 1], order=3).jerk, Array)
    assert_type(arm.motion(x, q).velocity, kd.Dual)
    assert_type(arm.motion(q, x).linear(1), kd.Dual)
    assert_type(arm.torque(q, q), Array)
    assert_type(arm.torque(q, x), kd.Dual)
    assert_type(arm.with_payload(1).with_base(q), kd.SerialChain)
    assert_type(arm.motion_jacobian(q, q), Array)
    assert_type(kd.screw.motion(arm, q), kd.Motion)


def transforms(v: NDArray[np.float64], x: kd.Dual) -> None:
    assert_type(kd.htm(0.3, "z"), Array)
    assert_type(kd.htm(v, "z", (0, 0, 1)), Array)
    assert_type(kd.htm(v, v, v), Array)
    assert_type(kd.htm(x, "z", v), kd.Dual)
    assert_type(kd.htm(v, x), kd.Dual)
    assert_type(kd.htm(0, v, x), kd.Dual)
    assert_type(kd.htm(0, "z", [0, 0, x]), kd.Dual)


def poses(v: NDArray[np.float64], T: SE3, x: kd.Dual) -> None:
    assert_type(kd.trexp(v), Array)
    assert_type(kd.trexp(x), kd.Dual)
    assert_type(kd.trlog(T), Array)
    assert_type(kd.trlog(x), kd.Dual)
    assert_type(kd.trinterp(T, v, 0.5), Array)
    assert_type(kd.trinterp(None, v, x), kd.Dual)
    assert_type(kd.trinterp(x, v, 0.5), kd.Dual)


def calculus(v: NDArray[np.float64], x: kd.Dual) -> None:
    assert_type(kd.implicit(np.subtract, v, v), Array)
    assert_type(kd.implicit(np.subtract, v, x), kd.Dual)
    assert_type(kd.implicit(np.subtract, v, [x, 1.0]), kd.Dual)
    assert_type(kd.fd.partial(np.sum, v, [0]), Array)


def refused_arguments(arm: kd.SerialChain, q: NDArray[np.float64]) -> None:
    """mypy reports an `ignore` that is not needed, so each of these lines must be an error."""
    arm.motion(q, backend="gpu")  # type: ignore[call-overload]
    arm.motion(q, method="tailor")  # type: ignore[call-overload]
    arm.with_tool({"z": 0.1})  # type: ignore[arg-type]
    kd.Revolute("z", origin=arm)  # type: ignore[arg-type]


def compiled_functions(q: NDArray[np.float64]) -> None:
    @kd.compile
    def scaled(x: Array, gain: float) -> Array:
        return gain * x

    @kd.compile
    def pair(x: Array) -> list[Array]:
        return [x, x]

    assert_type(scaled(q, gain=2.0), Array)
    assert_type(pair(q), Any)  # It comes back as one array, and not as a list.
    scaled(q)  # type: ignore[call-arg]
    pair(q, 2.0)  # type: ignore[call-arg]


def arithmetic(v: NDArray[np.float64], x: kd.Dual) -> None:
    assert_type(1 - 2 * x**2 / 3, kd.Dual)
    assert_type(-x @ v + abs(x), kd.Dual)
