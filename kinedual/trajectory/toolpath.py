"""The joint curve of a path that is given for the tool."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import Array
from ..calculus.evaluate import Function
from ..calculus.time import derivatives
from ..dual import Dual
from ..errors import InputError, SolveError
from ..geometry.geometry import Geometry
from ..inverse.newton import out_of_reach_error
from ..inverse.rates import characteristic_frequency, poses_and_twists, solve_states
from ..inverse.task_space import SampleLabel, TaskSpace, check_regular
from ..poses.motion import Motion
from ..poses.transforms import htm
from .curves import Curve, later_side, time_tolerance_of

if TYPE_CHECKING:
    from scipy.integrate import DenseOutput, OdeSolution

_ABSOLUTE_TOLERANCE = 1e-10  # Of the integration, in radians or metres.
_RELATIVE_TOLERANCE = 1e-13  # Near the least that SciPy accepts, so that the absolute one rules.
_OFF_PATH = 1e-6  # An error of the pose that the integration cannot explain.
_JUMP_SHARE = 1e-7  # A move within this share of the span counts as a jump.
_CHECKS_PER_STEP = 4  # A step is checked in this many parts, and taken again in them if it fails.

_PREVIEW_TIMES = 2**14  # Times at which the path is looked at beforehand, all in one batch.
_STEP_PHASE = 0.5  # The longest step, in radians of the tool's characteristic frequency.
_LEAST_STEPS = 16  # Between two breaks.
_MAX_STEPS = 20_000
_SPARE_STEPS = 200  # For passing a corner, or close by a singularity.


def tool_path_curve(geometry: Geometry, pose: Function, edges: Array, q0: Array) -> Curve:
    """Integrate q̇ = J⁺V once. Later, each time is solved exactly from that as its guess.

    The edges are the ends of the span, with the breaks between them.
    """
    from scipy.integrate import OdeSolution

    shape = derivatives(pose, edges[:2].mean(), 1).shape[1:]
    if shape not in ((4, 4), (3,)):
        raise InputError(f"pose(t) must return a 4×4 pose or a position, not shape {shape}.")
    path = _ToolPath(TaskSpace(geometry, position_only=shape == (3,)), pose, edges)
    budget = _step_budget(path)
    time_tolerance = time_tolerance_of(edges)

    times = [edges[0]]
    steps: list[DenseOutput] = []
    q = q0
    for left_edge, right_edge in pairwise(edges):
        # Just inside the edges, where pose(t) is sure to be on this side of a break.
        start = left_edge + time_tolerance
        end = right_edge - time_tolerance
        q = path.solve(np.array([start]), 1, q[None])[0, 0]
        for step in path.integrate(q, start, end, budget):
            times.append(step.t)
            steps.append(step)
            budget.check(len(steps), step.t)
        times[-1] = right_edge
        q = steps[-1](end)
    guess = OdeSolution(times, steps, alt_segment=True)
    parts = partial(path.parts, guess=guess)
    return Curve(parts, edges, np.array(times), _CHECKS_PER_STEP, trusted=False)


@dataclass(frozen=True)
class _StepBudget:
    """How many steps of integration the tool's own motion calls for, up to each of many times.

    An integrator sees only the times that it lands on, and would step over a move between rests.
    """

    t: Array
    steps: Array

    def steps_until(self, t: float) -> float:
        return float(np.interp(t, self.t, self.steps))

    def longest_step(self, t: float) -> float:
        one_step_later = np.interp(self.steps_until(t) + 1, self.steps, self.t)
        return float(one_step_later - t)

    def check(self, taken: int, t: float) -> None:
        """Refuse a path as soon as it has used more than its share of the steps so far."""
        if taken > _SPARE_STEPS + _MAX_STEPS * self.steps_until(t) / self.steps[-1]:
            raise SolveError(
                f"the joints took {taken:,} steps to follow the path to t = {t:.6g} s, and at that "
                f"rate need over {_MAX_STEPS:,}. Split the span, move the path away from "
                "singularities, or list its corners in breaks=."
            )


@dataclass(frozen=True)
class _ToolPath:
    """A user's pose(t), and the arm that has to follow it."""

    space: TaskSpace
    pose: Function
    edges: Array

    def poses_and_twists(self, t: Array, order: int) -> tuple[Array, Array]:
        T = Dual(derivatives(self.pose, later_side(t, self.edges), order))
        if self.space.position_only:
            T = htm(0, "z", T)
        return poses_and_twists(Motion.from_pose(T), self.space)

    def solve(self, t: Array, order: int, guesses: Array) -> Array:
        """The joints' values and rates, (order + 1, n, dof), from a guess for each time."""
        poses, twists = self.poses_and_twists(t, order)
        return solve_states(self.space, poses, twists, guesses, _time_label(t))

    def parts(self, t: Array, order: int, guess: OdeSolution) -> Array:
        guesses = guess(t).T if len(t) else np.empty((0, self.space.geometry.dof))
        return self.solve(t, order, guesses)

    def integrate(
        self, q: Array, start: float, end: float, budget: _StepBudget, longest: float = np.inf
    ) -> Iterator[DenseOutput]:
        """The joints as a function of time, for each step across a smooth stretch."""
        from scipy.integrate import DOP853

        def joint_velocity(t: float, q: Array) -> Array:
            _, twists = self.poses_and_twists(np.array([t]), 1)
            return self.space.linearise(q[None]).least_norm(twists[0])[0]

        def solver_from(t: float, q: Array) -> DOP853:
            return DOP853(
                joint_velocity, t, q, end, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE
            )

        solver = solver_from(start, q)
        while solver.status == "running":
            solver.max_step = min(longest, budget.longest_step(solver.t))
            solver.step()
            if solver.status == "failed":
                raise self._out_of_reach_after(solver.t) or SolveError(
                    f"the joints cannot follow the path past t = {solver.t:.6g} s: it meets a "
                    "singularity."
                )
            step = solver.dense_output()
            t = np.linspace(solver.t_old, solver.t, _CHECKS_PER_STEP + 1)
            if self._keeps_to_the_path(t, step(t).T):
                yield step
                continue
            # The step passed over a move that the budget had missed too.
            for shorter in self.integrate(step(t[0]), t[0], t[-1], budget, longest=t[1] - t[0]):
                yield shorter
            if solver.status == "running":
                solver = solver_from(t[-1], shorter(t[-1]))

    def _keeps_to_the_path(self, t: Array, q: Array) -> bool:
        """Whether a step does. It is an error if shorter steps would do no better."""
        linearisation = self.space.linearise(q)
        try:
            check_regular(linearisation, _time_label(t))
        except SolveError as singular:
            raise self._out_of_reach_after(t[0]) or singular from None
        earlier = linearisation.select(slice(-1))
        crosses = earlier.crosses_singularity(linearisation.select(slice(1, None)))
        if crosses.any():
            i = crosses.argmax()
            raise SolveError(
                f"the path crosses a singularity between t = {t[i]:.6g} s and {t[i + 1]:.6g} s, "
                "where the joint rates are not determined. Move the path away from it."
            )

        poses, _ = self.poses_and_twists(t, 1)
        error = self.space.error(linearisation.pose, poses)
        off_path = np.linalg.norm(error, axis=1) > _OFF_PATH
        if not off_path.any():
            return True
        shortest_step = max(
            _JUMP_SHARE * np.ptp(self.edges), _CHECKS_PER_STEP**2 * time_tolerance_of(self.edges)
        )
        if t[-1] - t[0] >= shortest_step:
            return False
        self.solve(t, 1, q)  # This raises an error of its own, if the cause lies with the arm.
        i = off_path.argmax()
        raise InputError(
            f"pose(t) jumps by {self.space.describe_error(error[i])} at t = {t[i]:.6g} s. "
            "If that is meant, list the time in breaks=."
        )

    def _out_of_reach_after(self, start: float) -> SolveError | None:
        """The error for a path that leaves the workspace, whose edge is a singularity too."""
        next_edge = self.edges[np.searchsorted(self.edges, start, "right")]
        end = next_edge - time_tolerance_of(self.edges)
        t = start + (end - start) * np.array([0.01, 0.1, 1])
        poses, _ = self.poses_and_twists(t, 0)
        for time, pose in zip(t, poses, strict=True):
            error = out_of_reach_error(self.space, pose, f"at t = {time:.6g} s")
            if error is not None:
                return SolveError(f"the joints cannot follow past t = {start:.6g} s, and {error}")
        return None


def _step_budget(path: _ToolPath) -> _StepBudget:
    """The budget of a path, unless it is too long to follow."""
    lengths = np.diff(path.edges)
    # Each stretch between two edges is cut into this many equal intervals.
    counts = np.maximum(np.ceil(_PREVIEW_TIMES * lengths / lengths.sum()), _LEAST_STEPS).astype(int)
    t = np.interp(np.arange(counts.sum() + 1), np.cumsum([0, *counts]), path.edges)
    _, twists = path.poses_and_twists(t[:-1] / 2 + t[1:] / 2, 4)
    frequency = characteristic_frequency(twists)[-1]
    least = np.repeat(_LEAST_STEPS / counts, counts)
    steps = np.maximum(frequency * np.diff(t) / _STEP_PHASE, least)  # In each interval.
    if steps.sum() > _MAX_STEPS:
        raise SolveError(
            f"the path needs about {steps.sum():,.0f} steps of integration, and the most is "
            f"{_MAX_STEPS:,}. Split the span, or give samples of the motion to arm.inverse."
        )
    return _StepBudget(t, np.cumsum([0, *steps]))


def _time_label(t: Array) -> SampleLabel:
    return lambda i: f"at t = {round(float(t[i]), 9):.6g} s"
