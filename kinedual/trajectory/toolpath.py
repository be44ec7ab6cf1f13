"""The joint curve of a path that is given for the tool."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..arguments import Array
from ..calculus.evaluate import Function
from ..calculus.time import derivatives
from ..dual import Dual
from ..errors import InputError, SolveError
from ..geometry.geometry import Geometry
from ..inverse.rates import pace_of, solved, targets
from ..inverse.reaching import Place, Task, check_regular
from ..poses.motion import Motion
from ..poses.transforms import htm
from .curves import Curve, later_side, time_tolerance_of

_TOLERANCE = 1e-10  # Of the integration, in radians or metres.
_RELATIVE = 1e-13  # Near the least that SciPy accepts, so that the absolute tolerance rules.
_ADRIFT = 1e-6  # An error of the pose that the integration cannot explain.
_SUDDEN = 1e-7  # A move within this share of the span counts as a jump.
_CHECKS = 4  # A step is checked in this many parts, and taken again in them if it fails.

_SURVEYED = 2**14  # Times at which the path is looked at beforehand, all in one batch.
_STEP_PHASE = 0.5  # The most that a step covers, in radians of the tool's pace.
_LEAST_STEPS = 16  # Between two breaks.
_MAX_STEPS = 20_000
_SPARE_STEPS = 200  # For passing a corner, or close by a singularity.


def of_tool_path(geometry: Geometry, pose: Function, edges: Array, q0: Array) -> Curve:
    """Integrate q̇ = J⁺V once. Later, each time is solved exactly from that as its guess."""
    from scipy.integrate import OdeSolution

    shape = derivatives(pose, edges[:2].mean(), 1).shape[1:]
    if shape not in ((4, 4), (3,)):
        raise InputError(f"pose(t) must return a 4×4 pose or a position, not shape {shape}.")
    path = _Path(Task(geometry, position_only=shape == (3,)), pose, edges)
    survey, time_tolerance = _surveyed(path), time_tolerance_of(edges)
    times, pieces, q = [edges[0]], list[Any](), q0
    for start, end in pairwise(edges):
        first = np.array([start + time_tolerance])
        q = solved(path.task, *path.targets(first, 1), q[None], _at(first))[0, 0]
        for piece in path.follow(q, start + time_tolerance, end - time_tolerance, survey):
            times.append(piece.t)
            pieces.append(piece)
            survey.check_budget(len(pieces), piece.t)
        times[-1], q = end, pieces[-1](end - time_tolerance)
    guess = OdeSolution(times, pieces, alt_segment=True)
    return Curve(partial(path.parts, guess=guess), edges, np.array(times), _CHECKS, trusted=False)


@dataclass(frozen=True)
class _Survey:
    """How many steps the tool's own motion calls for, up to each of many times.

    An integrator sees only the times that it lands on, and would stride from rest to rest.
    """

    t: Array
    steps: Array

    def longest_step(self, t: float) -> float:
        return float(np.interp(np.interp(t, self.t, self.steps) + 1, self.steps, self.t) - t)

    def check_budget(self, taken: int, t: float) -> None:
        """Refuse a path as soon as it has used more than its share of the steps so far."""
        if taken > _SPARE_STEPS + _MAX_STEPS * np.interp(t, self.t, self.steps) / self.steps[-1]:
            raise SolveError(
                f"the joints took {taken:,} steps to follow the path to t = {t:.6g} s, and at that "
                f"rate need over {_MAX_STEPS:,}. Split the span, move the path away from "
                "singularities, or list its corners in breaks=."
            )


@dataclass(frozen=True)
class _Path:
    task: Task
    pose: Function
    edges: Array

    def targets(self, t: Array, order: int) -> tuple[Array, Array]:
        T = Dual(derivatives(self.pose, later_side(t, self.edges), order))
        return targets(Motion.from_pose(htm(0, "z", T) if self.task.rows == 3 else T), self.task)

    def parts(self, t: Array, order: int, guess: Any) -> Array:
        guesses = guess(t).T if len(t) else np.empty((0, self.task.geometry.dof))
        return solved(self.task, *self.targets(t, order), guesses, _at(t))

    def follow(
        self, q: Array, start: float, end: float, survey: _Survey, longest: float = np.inf
    ) -> Iterator[Any]:
        """The joints as a function of time, for each step across a smooth stretch."""
        from scipy.integrate import DOP853

        def velocity(t: float, q: Array) -> Array:
            return self.task.tangent(q[None]).least_norm(self.targets(np.array([t]), 1)[1][0])[0]

        solver_from = partial(DOP853, velocity, t_bound=end, rtol=_RELATIVE, atol=_TOLERANCE)
        solver = solver_from(start, q)
        while solver.status == "running":
            solver.max_step = min(longest, survey.longest_step(solver.t))
            solver.step()
            if solver.status == "failed":
                raise self._ahead(solver.t) or SolveError(
                    f"the joints cannot follow the path past t = {solver.t:.6g} s: it meets a "
                    "singularity."
                )
            piece, t = solver.dense_output(), np.linspace(solver.t_old, solver.t, _CHECKS + 1)
            if self._keeps_to_the_path(t, piece(t).T):
                yield piece
                continue
            # The step strode over a move that the survey had missed too.
            for shorter in self.follow(piece(t[0]), t[0], t[-1], survey, t[1] - t[0]):
                yield shorter
            if solver.status == "running":
                solver = solver_from(t[-1], shorter(t[-1]))

    def _keeps_to_the_path(self, t: Array, q: Array) -> bool:
        """Whether a step does. It is an error if shorter steps would do no better."""
        task, here = self.task, self.task.tangent(q)
        try:
            check_regular(here, _at(t))
        except SolveError as singular:
            raise self._ahead(t[0]) or singular from None
        flips = here.at(slice(-1)).flips(here.at(slice(1, None)))
        if flips.any():
            i = flips.argmax()
            raise SolveError(
                f"the path crosses a singularity between t = {t[i]:.6g} s and {t[i + 1]:.6g} s, "
                "where the joint rates are not determined. Move the path away from it."
            )
        poses, twists = self.targets(t, 1)
        error = task.error(here.pose, poses)
        off = np.linalg.norm(error, axis=1) > _ADRIFT
        shortest = max(_SUDDEN * np.ptp(self.edges), _CHECKS**2 * time_tolerance_of(self.edges))
        if off.any() and t[-1] - t[0] < shortest:
            solved(task, poses, twists, q, _at(t))  # Names the cause, if it lies with the arm.
            i = off.argmax()
            raise InputError(
                f"pose(t) jumps by {task.distance(error[i])} at t = {t[i]:.6g} s. "
                "If that is meant, list the time in breaks=."
            )
        return not off.any()

    def _ahead(self, start: float) -> SolveError | None:
        """The error for a path that leaves the workspace, whose edge is a singularity too."""
        end = self.edges[np.searchsorted(self.edges, start, "right")] - time_tolerance_of(
            self.edges
        )
        t = start + (end - start) * np.array([0.01, 0.1, 1])
        for time, pose in zip(t, self.targets(t, 0)[0], strict=True):
            if error := self.task.out_of_reach(pose, f"at t = {time:.6g} s"):
                return SolveError(f"the joints cannot follow past t = {start:.6g} s, and {error}")
        return None


def _surveyed(path: _Path) -> _Survey:
    """The survey of a path, unless it is too long to follow."""
    lengths = np.diff(path.edges)
    cells = np.maximum(np.ceil(_SURVEYED * lengths / lengths.sum()), _LEAST_STEPS).astype(int)
    t = np.interp(np.arange(cells.sum() + 1), np.cumsum([0, *cells]), path.edges)
    pace = pace_of(path.targets(t[:-1] / 2 + t[1:] / 2, 4)[1])[-1]
    each = np.maximum(pace * np.diff(t) / _STEP_PHASE, np.repeat(_LEAST_STEPS / cells, cells))
    if each.sum() > _MAX_STEPS:
        raise SolveError(
            f"the path needs about {each.sum():,.0f} steps of integration, and the most is "
            f"{_MAX_STEPS:,}. Split the span, or give samples of the motion to arm.inverse."
        )
    return _Survey(t, np.cumsum([0, *each]))


def _at(t: Array) -> Place:
    return lambda i: f"at t = {round(float(t[i]), 9):.6g} s"
