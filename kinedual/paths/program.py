"""Program: a job as people write it. `route_of`, in `programs/`, gives its Route."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Literal, NamedTuple

from numpy.typing import ArrayLike

from ..arguments import Array, finite, not_negative, positive, read_only_copy
from ..errors import InputError, located
from ..limits.limits import Limits
from ..poses.transforms import checked_poses, rigid_pose
from ..robot.serial import SerialChain, checked_chain
from ..text import counted

if TYPE_CHECKING:
    from spatialmath import SE3

MAX_STEPS = 100_000
MAX_POSES = 2_000_000

StepKind = Literal["move", "line", "arc", "curve", "wait"]


class Instruction(NamedTuple):
    """One step of a program, with its checked arguments."""

    kind: StepKind
    number: int  # From 1.
    targets: tuple[Array, ...] = ()  # Joint values, a pose or a point; an arc's two; or all poses.
    speed: float | None = None
    blend: float = 0.0
    limits: Limits | None = None
    tolerance: float = 0.0
    angle_tolerance: float = 0.0
    free_spin: bool = False
    seconds: float = 0.0

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"step {self.number} ({self.kind})"


class Program:
    """Moves of the tool and waits, which `fastest` and `plan` time as one whole.

    A program never changes: each method gives a longer one. Messages count its steps from 1.

    Args:
        arm: The chain.
        q0: The joint values at the start, in rad or m, (dof,).

    Raises:
        InputError: The arm is no chain, or q0 is not one finite number for each coordinate.
    """

    def __init__(self, arm: SerialChain, q0: ArrayLike) -> None:
        self._arm = checked_chain(arm)
        self._start = read_only_copy(finite(q0, "q0", (arm.dof,)))
        self._steps: tuple[Instruction, ...] = ()

    def move(
        self, target: SE3 | ArrayLike, blend: float = 0.0, limits: Limits | None = None
    ) -> Program:
        """Go straight in the joints.

        Args:
            target: Joint values in rad or m, (dof,); or the tool's pose, which is reached near
                the present joint values, and with no spare joint on their branch.
            blend: The radius in m about the step's end, inside which the corner is rounded.
            limits: For this step, laid over the arm's.

        Returns:
            The longer program.

        Raises:
            InputError: The target is neither joint values nor a pose, or an option is not valid.
        """
        step = self._next("move")
        with located(step.name):
            if _is_vector(target):
                goal = finite(target, "target", (self._arm.dof,))
            else:
                goal = rigid_pose(_given(target, "target"), "target")
            return self._with(step, [goal], None, blend, limits)

    def line(
        self,
        pose: SE3 | ArrayLike,
        speed: float | None = None,
        blend: float = 0.0,
        limits: Limits | None = None,
    ) -> Program:
        """Take the tool along a straight line, as it turns evenly about one axis the short way.

        Args:
            pose: Where it ends, in m: an SE3 or a 4×4 array; or x, y, z, to keep the orientation.
            speed: The most for the tool, in m/s.
            blend: The radius in m about the step's end, inside which the corner is rounded.
            limits: For this step, laid over the arm's.

        Returns:
            The longer program.

        Raises:
            InputError: The pose is not rigid, or an option is not valid.
        """
        step = self._next("line")
        with located(step.name):
            return self._with(step, [_pose_or_point(pose, "pose")], speed, blend, limits)

    def arc(
        self,
        via: SE3 | ArrayLike,
        pose: SE3 | ArrayLike,
        speed: float | None = None,
        blend: float = 0.0,
        limits: Limits | None = None,
    ) -> Program:
        """Take the tool along the circle through its present point and two more.

        Args:
            via: A pose to pass; or x, y, z, to turn evenly from the start to the end.
            pose: Where it ends, in m: an SE3 or a 4×4 array; or x, y, z, to keep the orientation.
            speed: The most for the tool, in m/s.
            blend: The radius in m about the step's end, inside which the corner is rounded.
            limits: For this step, laid over the arm's.

        Returns:
            The longer program.

        Raises:
            InputError: A pose is not rigid, or an option is not valid.
        """
        step = self._next("arc")
        with located(step.name):
            targets = [_pose_or_point(via, "via"), _pose_or_point(pose, "pose")]
            return self._with(step, targets, speed, blend, limits)

    def curve(
        self,
        poses: SE3 | ArrayLike,
        tolerance: float = 0.0,
        angle_tolerance: float = 0.0,
        free_spin: bool = False,
        speed: float | None = None,
        blend: float = 0.0,
        limits: Limits | None = None,
    ) -> Program:
        """Take the tool along a smooth curve past some poses. It ends exactly on the last.

        Args:
            poses: In m: an SE3, or (n, 4, 4), as `read_poses` gives them.
            tolerance: How far it may pass from each, in m. About five times the noise irons it out.
            angle_tolerance: How far its orientation may then be from that pose's, in rad.
            free_spin: Whether the turn about the tool's z is free, as for a torch.
            speed: The most for the tool, in m/s.
            blend: The radius in m about the step's end, inside which the corner is rounded.
            limits: For this step, laid over the arm's.

        Returns:
            The longer program.

        Raises:
            InputError: A pose is not rigid, there are none or over two million, or an option is
                not valid.
        """
        step = self._next("curve")
        with located(step.name):
            step = step._replace(
                tolerance=not_negative(tolerance, "tolerance"),
                angle_tolerance=not_negative(angle_tolerance, "angle_tolerance"),
                free_spin=bool(free_spin),
            )
            return self._with(step, [_row_of_poses(poses)], speed, blend, limits)

    def wait(self, seconds: float) -> Program:
        """Stand still.

        Args:
            seconds: For how long. With 0, the arm only stops.

        Returns:
            The longer program.

        Raises:
            InputError: The time is negative or not finite.
        """
        step = self._next("wait")
        with located(step.name):
            return self._with(step._replace(seconds=not_negative(seconds, "seconds")), [])

    def _next(self, kind: StepKind) -> Instruction:
        if len(self._steps) >= MAX_STEPS:
            raise InputError(f"a program may have up to {MAX_STEPS:,} steps; a curve takes more.")
        return Instruction(kind, len(self._steps) + 1)

    def _with(
        self,
        step: Instruction,
        targets: list[Array],
        speed: float | None = None,
        blend: float = 0.0,
        limits: Limits | None = None,
    ) -> Program:
        if not isinstance(limits, Limits | None):
            raise InputError(f"limits must be a kd.Limits, not {limits!r}.")
        if limits is not None:
            self._arm.with_limits(limits)  # This refuses a name that the arm lacks.
        step = step._replace(
            targets=tuple(map(read_only_copy, targets)),
            speed=None if speed is None else positive(speed, "speed"),
            blend=not_negative(blend, "blend"),
            limits=limits,
        )
        longer = copy.copy(self)
        longer._steps = (*self._steps, step)
        return longer

    def __repr__(self) -> str:
        return f"<Program of {counted(len(self._steps), 'step')} for {self._arm.name or 'a chain'}>"


def contents_of(program: Program) -> tuple[SerialChain, Array, tuple[Instruction, ...]]:
    """The arm that it was written for, the joint values at its start, and its steps."""
    return program._arm, program._start, program._steps


def step_limits(program: Program) -> list[Limits]:
    """The limits that its steps have of their own, apart from their speeds."""
    return [step.limits for step in program._steps if step.limits is not None]


def _given(pose: object, name: str) -> object:
    """Elsewhere None is the identity, but nobody means to send the tool there."""
    if pose is None:
        raise InputError(f"{name} must be a pose, not None.")
    return pose


def _is_vector(value: object) -> bool:
    is_plain = isinstance(value, list | tuple) or hasattr(value, "ndim")
    return is_plain and finite(value, "the target").ndim == 1


def _pose_or_point(value: object, name: str) -> Array:
    return finite(value, name, (3,)) if _is_vector(value) else rigid_pose(_given(value, name), name)


def _row_of_poses(value: object) -> Array:
    poses = finite(checked_poses(value, "poses"), "poses")
    if poses.ndim > 3 or not 1 <= poses.size // 16 <= MAX_POSES:
        raise InputError(
            f"poses must be (n, 4, 4) with n from 1 to {MAX_POSES:,}, not {poses.shape}."
        )
    return poses.reshape(-1, 4, 4)
