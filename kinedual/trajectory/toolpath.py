"""The joint curve of a path that is given for the tool."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..arguments import Array
from ..calculus.evaluate import Function
from ..calculus.time import derivatives
from ..chain.geometry import Geometry
from ..chain.inverse import solved, targets
from ..chain.motion import Motion
from ..chain.reaching import Place, Task, check_regular
from ..chain.transforms import htm
from ..dual import Dual
from ..errors import InputError, SolveError
from .curves import Curve, later_side, nudge_of

_TOLERANCE = 1e-10  # Of the integration, in radians or metres.
_ADRIFT = 1e-6  # An error of the pose that the integration cannot explain.
_MAX_STEPS = 20_000


def of_tool_path(geometry: Geometry, pose: Function, edges: Array, q0: Array) -> Curve:
    """Integrate q̇ = J⁺V once. Later, each time is solved exactly from that as its guess."""
    from scipy.integrate import OdeSolution

    shape = derivatives(pose, edges[:2].mean(), 1).shape[1:]
    if shape not in ((4, 4), (3,)):
        raise InputError(f"pose(t) must return a 4×4 pose or a position, not shape {shape}.")
    path = _Path(Task(geometry, position_only=shape == (3,)), pose, edges)
    nudge = nudge_of(edges)
    times, pieces, q = [edges[0]], list[Any](), q0
    for start, end in pairwise(edges):
        q = path.follow(q, start + nudge, end - nudge, times, pieces)
        times[-1] = end
    guess = OdeSolution(times, pieces, alt_segment=True)
    return Curve(partial(path.parts, guess=guess), edges, np.array(times), 4, trusted=False)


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
        self, q: Array, start: float, end: float, times: list[Any], pieces: list[Any]
    ) -> Array:
        """Add the steps across one smooth piece to the lists, and give the joints at its end."""
        from scipy.integrate import DOP853

        task = self.task

        def velocity(t: float, q: Array) -> Array:
            return task.tangent(q[None]).least_norm(self.targets(np.array([t]), 1)[1][0])[0]

        first = np.array([start])
        q = solved(task, *self.targets(first, 1), q[None], _at(first))[0, 0]
        solver = DOP853(velocity, start, q, end, (end - start) / 16, rtol=1e-13, atol=_TOLERANCE)
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or len(pieces) > _MAX_STEPS:
                raise self._ahead(solver.t, end) or SolveError(
                    f"the joints cannot follow the path past t = {solver.t:.6g} s: it meets a "
                    f"singularity, or needs over {_MAX_STEPS} steps."
                )
            times.append(solver.t)
            pieces.append(solver.dense_output())
            t = np.linspace(solver.t_old, solver.t, 5)
            self._check_step(t, pieces[-1](t).T, end)
        return solver.y

    def _check_step(self, t: Array, q: Array, end: float) -> None:
        task, here = self.task, self.task.tangent(q)
        try:
            check_regular(here, _at(t))
        except SolveError as singular:
            raise self._ahead(t[0], end) or singular from None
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
        if off.any():
            i = off.argmax()
            solved(task, poses, twists, q, _at(t))  # Names the cause, if it lies with the arm.
            raise InputError(
                f"pose(t) jumps by {task.distance(error[i])} between t = {t[0]:.6g} s and "
                f"{t[i]:.6g} s. If that is meant, list the time in breaks=."
            )

    def _ahead(self, start: float, end: float) -> SolveError | None:
        """The error for a path that leaves the workspace, whose edge is a singularity too."""
        t = start + (end - start) * np.array([0.01, 0.1, 1])
        for time, pose in zip(t, self.targets(t, 0)[0], strict=True):
            if error := self.task.out_of_reach(pose, f"at t = {time:.6g} s"):
                return SolveError(f"the joints cannot follow past t = {start:.6g} s, and {error}")
        return None


def _at(t: Array) -> Place:
    return lambda i: f"at t = {round(float(t[i]), 9):.6g} s"
