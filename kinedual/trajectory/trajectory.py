"""Trajectory: joint values as a function of time, with derivatives of any order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..arguments import Array, checked_order, finite, read_only_copy, reals
from ..calculus.evaluate import Function
from ..errors import InputError
from ..robot.manipulator import Manipulator, geometry_of
from ..robot.serial import checked_chain
from ..text import counted
from .commands import command_curve
from .curves import Curve
from .fits import fitted_curve
from .functions import function_curve
from .inputs import checked_edges
from .splines import spline_curve
from .toolpath import tool_path_curve
from .waypoints import waypoint_curve


class Trajectory:
    """Joint values over a span of time. `trajectory(t)` gives them with their rates.

    It comes from `Trajectory.fit`, from a `from_…` method, or from `log.trajectory()`.
    """

    __slots__ = ("_curve",)
    _curve: Curve

    def __init__(self) -> None:
        raise TypeError("a Trajectory comes from Trajectory.fit or one of its from_… methods")

    @classmethod
    def from_function(
        cls, g: Function, span: Sequence[float], *, breaks: ArrayLike = ()
    ) -> Trajectory:
        """The trajectory q = g(t).

        Args:
            g: NumPy code from one time in s to the joint values in rad or m, (dof,).
            span: The first and the last time, in s.
            breaks: The times at which g branches, in s.

        Returns:
            The trajectory, with exact derivatives.

        Raises:
            InputError: The span is empty, a break lies outside it, or g gives no real vector.
        """
        return trajectory_of(function_curve(g, checked_edges(span, breaks)))

    @classmethod
    def from_spline(cls, spline: Any) -> Trajectory:
        """The trajectory of a SciPy spline.

        Args:
            spline: A BSpline, PPoly, BPoly or CubicSpline from s to (dof,), in rad or m.

        Returns:
            A copy of it over its base interval, with a break at each knot.

        Raises:
            InputError: It is no such spline, runs backward, or is not finite.
        """
        return trajectory_of(spline_curve(spline))

    @classmethod
    def from_waypoints(
        cls, t: ArrayLike, q: ArrayLike, qd: ArrayLike | None = None, qdd: ArrayLike | None = None
    ) -> Trajectory:
        """The curve through the points: cubics given velocities, quintics given accelerations too.

        Args:
            t: Two or more times that increase, in s, (n,).
            q: The joint values in rad or m, (n, dof), or (n,) for one joint.
            qd: Their velocities, per s, shaped like q. With None, the curve is the degree-7 spline
                that starts and ends at rest. Beside a row of NaN, the pieces are straight.
            qdd: Their accelerations, per s², shaped like q. Beside a row of NaN, they are cubics.

        Returns:
            The trajectory, with a break at each inner waypoint.

        Raises:
            InputError: The times do not increase, a shape or a number is wrong, or qd is missing
                under qdd.
        """
        return trajectory_of(waypoint_curve(t, q, qd, qdd))

    @classmethod
    def from_commands(cls, t: ArrayLike, q: ArrayLike) -> Trajectory:
        """A stream of setpoints, one for each cycle of a controller. Nothing is smoothed.

        Args:
            t: Two or more times in s, (n,), evenly spaced but for their rounding.
            q: The setpoints in rad or m, (n, dof), or (n,) for one joint.

        Returns:
            The trajectory whose k-th derivative runs straight through the k-th differences over
            the step to the power k. So its peaks are the controller's own.

        Raises:
            InputError: A step is uneven, or a shape or a number is wrong.
        """
        return trajectory_of(command_curve(t, q))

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
        """A smooth curve from noisy samples.

        Args:
            t: Ten or more times that increase, in s, (n,). They may be uneven.
            q: The measured joint values in rad or m, (n, dof), or (n,) for one joint.
            qd: Any logged velocities, per s, shaped like q. A row of NaN is not known.
            qdd: Any logged accelerations, per s², likewise.
            cutoff: The frequency at which half the power passes, in Hz, for every joint. With
                None, each joint's data chooses its own.

        Returns:
            The trajectory, which knows its own error.

        Raises:
            InputError: The times do not increase, a shape or a number is wrong, or the samples do
                not allow the cutoff.
        """
        return trajectory_of(fitted_curve(t, q, qd, qdd, cutoff))

    @classmethod
    def from_tool_path(
        cls,
        arm: Manipulator,
        pose: Function,
        span: Sequence[float],
        q0: ArrayLike,
        *,
        breaks: ArrayLike = (),
    ) -> Trajectory:
        """The joint trajectory that carries the tool along pose(t), on the branch of q0.

        Args:
            arm: The chain.
            pose: NumPy code from one time in s to the tool's frame in the base, (4, 4), or to its
                position in m, (3,), if the orientation is free.
            span: The first and the last time, in s.
            q0: A guess of the joint values at the start, in rad or m, (dof,).
            breaks: The times at which `pose` branches, in s.

        Returns:
            The trajectory. A redundant arm takes the joint velocity of least norm.

        Raises:
            InputError: An argument is wrong, or the pose jumps at a time that is no break.
            SolveError: The path is out of reach, or meets a singularity.
        """
        guess = finite(q0, "q0", (checked_chain(arm).dof,))
        return trajectory_of(
            tool_path_curve(geometry_of(arm), pose, checked_edges(span, breaks), guess)
        )

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time, in s."""
        return float(self._curve.edges[0]), float(self._curve.edges[-1])

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which pieces meet, in s. The later piece holds there."""
        return tuple(self._curve.edges[1:-1].tolist())

    @property
    def cutoff(self) -> float | None:
        """For a fit, the frequency in Hz at which half the power passes: the highest joint's."""
        return self._curve.cutoff

    @property
    def arrivals(self) -> Array | None:
        """From `kd.fastest`: when each step ends or each waypoint is passed, in s. Else None."""
        arrivals = self._curve.arrivals
        return None if arrivals is None else read_only_copy(arrivals)

    def __call__(self, t: ArrayLike, order: int = 4) -> Array:
        """The joint values and their rates.

        Args:
            t: Times within the span, in s, of any shape.
            order: The highest derivative, from 0 to 64.

        Returns:
            q, q̇, q̈, … in rad or m and s, (order + 1, *t.shape, dof).

        Raises:
            InputError: A time is outside the span.
        """
        times = reals(t, "t")
        start, end = self.span
        tolerance = self._curve.time_tolerance
        inside = (times >= start - tolerance) & (times <= end + tolerance)
        if not inside.all():
            outside = times[~inside][0]
            raise InputError(f"t = {outside} is outside the trajectory's span ({start}, {end}).")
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
