"""Trajectory: joint values as a function of time, with derivatives of any order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..arguments import Array, checked_order, finite, reals
from ..calculus.evaluate import Function
from ..chain.serial import SerialChain, checked_arm, geometry_of
from ..errors import InputError
from ..text import counted
from .curves import Curve, checked_edges, of_function, of_spline, through_waypoints
from .fits import of_samples
from .toolpath import of_tool_path


class Trajectory:
    """Joint values over a span of time. `trajectory(t)` gives them with their rates."""

    __slots__ = ("_curve",)
    _curve: Curve

    def __init__(self) -> None:
        raise TypeError("a Trajectory comes from Trajectory.fit or one of its from_… methods")

    @classmethod
    def from_function(
        cls, g: Function, span: Sequence[float], *, breaks: ArrayLike = ()
    ) -> Trajectory:
        """The trajectory q = g(t), for NumPy code g. `breaks` are the times where it branches."""
        return trajectory_of(of_function(g, checked_edges(span, breaks)))

    @classmethod
    def from_spline(cls, spline: Any) -> Trajectory:
        """The trajectory of a SciPy BSpline, PPoly, BPoly or CubicSpline."""
        return trajectory_of(of_spline(spline))

    @classmethod
    def from_waypoints(
        cls, t: ArrayLike, q: ArrayLike, qd: ArrayLike | None = None, qdd: ArrayLike | None = None
    ) -> Trajectory:
        """The curve through the points: cubics given velocities, quintics given accelerations too.

        Bare positions get the degree-7 spline that starts and ends at rest.
        """
        return trajectory_of(through_waypoints(t, q, qd, qdd))

    @classmethod
    def fit(
        cls,
        t: ArrayLike,
        q: ArrayLike,
        qd: ArrayLike | None = None,
        qdd: ArrayLike | None = None,
        *,
        cutoff: float | None = None,
    ) -> Trajectory:
        """A smooth curve from noisy samples. The cutoff is in Hz; None lets the data choose."""
        return trajectory_of(of_samples(t, q, qd, qdd, cutoff))

    @classmethod
    def from_tool_path(
        cls,
        arm: SerialChain,
        pose: Function,
        span: Sequence[float],
        q0: ArrayLike,
        *,
        breaks: ArrayLike = (),
    ) -> Trajectory:
        """The joint trajectory that carries the tool along pose(t), on the branch of q0.

        pose(t) is NumPy code for a 4×4 pose, or for a position if the orientation is free.
        """
        guess = finite(q0, "q0", (checked_arm(arm).dof,))
        return trajectory_of(
            of_tool_path(geometry_of(arm), pose, checked_edges(span, breaks), guess)
        )

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        return float(self._curve.edges[0]), float(self._curve.edges[-1])

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which pieces meet. The later piece holds there."""
        return tuple(self._curve.edges[1:-1].tolist())

    @property
    def cutoff(self) -> float | None:
        """For a fit, the frequency in Hz at which the smoothing passes half the power."""
        return self._curve.cutoff

    def __call__(self, t: ArrayLike, order: int = 4) -> Array:
        """q, q̇, q̈, … at the times, of shape (order + 1, *t.shape, dof)."""
        times, (start, end), nudge = reals(t, "t"), self.span, self._curve.nudge
        for time in times[~((times >= start - nudge) & (times <= end + nudge))][:1]:
            raise InputError(f"t = {time} is outside the trajectory's span ({start}, {end}).")
        parts = self._curve.evaluate(times.ravel().clip(start, end), checked_order(order))
        return parts.reshape(len(parts), *times.shape, parts.shape[-1])

    def __repr__(self) -> str:
        start, end = self.span
        shape = (
            f"cutoff {self.cutoff:.3g} Hz" if self.cutoff else counted(len(self.breaks), "break")
        )
        return f"<Trajectory from {start:g} s to {end:g} s, {shape}>"


def trajectory_of(curve: Curve) -> Trajectory:
    """The public face of a curve."""
    trajectory = object.__new__(Trajectory)
    trajectory._curve = curve
    return trajectory


def curve_of(trajectory: Trajectory) -> Curve:
    """The curve behind the argument, if it is a trajectory."""
    if not isinstance(trajectory, Trajectory):
        raise InputError(
            f"trajectory must be a kd.Trajectory, not {type(trajectory).__name__}; "
            "for a log, pass log.trajectory()."
        )
    return trajectory._curve
