"""What there is to say of torque: that it was not checked, or that its masses are suspect."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import Finding, finding
from ..geometry.torque import repeatable_torque
from ..limits.limits import limits_torque, waiting_efforts
from ..messages import PAYLOAD, Message, Option
from ..rates import torque_unit
from ..robot.dynamics import mass_model_of
from ..robot.manipulator import Manipulator, tree_of


class EmptyArm:
    """Watches a check's samples for the torque of an arm whose load is not known."""

    def __init__(self, arm: Manipulator) -> None:
        self._arm = arm
        efforts = waiting_efforts(arm.limits)
        self._limits = np.array([efforts.get(name, np.inf) for name in arm.joint_names])
        self._masses = None
        if efforts and not mass_model_of(arm).obstacle:
            self._masses = mass_model_of(arm).geometry
        # For each joint: its highest torque so far, when that was, and where the arm was.
        self._peaks, self._times = np.zeros((2, arm.dof))
        self._positions = np.zeros((arm.dof, arm.dof))

    def watch(self, t: Array, q: Array) -> None:
        """Take in the joints' parts at some times."""
        if self._masses is None:
            return
        torques = np.abs(repeatable_torque(self._masses, q[:3])[0])
        at, highest = torques.argmax(axis=0), torques.max(axis=0)
        higher = highest > self._peaks
        self._peaks[higher] = highest[higher]
        self._times[higher], self._positions[higher] = t[at[higher]], q[0, at[higher]]

    @property
    def highest_share(self) -> float:
        """The most of its limit that any joint's torque has reached."""
        return float((self._peaks / self._limits).max())

    def findings(self, passes: bool) -> Iterator[Finding]:
        """That torque was not checked; and whether it would fail even with no load."""
        has_payload = bool(tree_of(self._arm).payloads)
        if not has_payload and not np.isfinite(self._limits).any():
            return
        if obstacle := mass_model_of(self._arm).obstacle:
            then: list[str | Option] = (
                [] if has_payload else [" Then give the load, with ", PAYLOAD, "."]
            )
            text = Message("Torque was not checked. It needs masses, but ", obstacle, *then)
            yield finding("torque_unchecked", text)
        elif not has_payload:
            text = Message(
                "The maker's limits on torque were not checked, since the load is not known. "
                "Give it with ",
                PAYLOAD,
                ", even if it is 0.",
            )
            yield finding("torque_unchecked", text)
        if (self._peaks > self._limits).any():
            yield self._too_much(passes)

    def _too_much(self, passes: bool) -> Finding:
        assert self._masses is not None
        at_rest = np.zeros((3, *self._positions.shape))
        at_rest[0] = self._positions
        holding = np.abs(repeatable_torque(self._masses, at_rest)[0].diagonal())
        cannot_stand = (holding > self._limits).any()
        torques = holding if cannot_stand else self._peaks
        j = int((torques / self._limits).argmax())
        name, unit = self._arm.joint_names[j], torque_unit(tree_of(self._arm).angular[j])
        needs = (
            f"{name} needs {torques[j]:.4g} {unit} at {self._times[j]:.3f} s, against a "
            f"limit of {self._limits[j]:g}."
        )
        if cannot_stand:
            return finding(
                "weak_efforts",
                f"Just to hold the empty arm still, {needs} The masses or the efforts in the "
                "robot's file may be made up, unless you scaled those.",
            )
        return finding(
            "empty_arm_torque",
            Message(
                f"Even with no load, {needs} It binds once you give the load, with ", PAYLOAD, "."
            ),
            brief=Message(f"even the empty arm breaks {name} torque; see ", PAYLOAD),
            doubt=passes,
        )


def suspect_masses(arm: Manipulator) -> list[Finding]:
    """Whatever is amiss with the masses, if torque has a limit."""
    if not limits_torque(arm.limits):
        return []
    return [finding("suspect_masses", text) for text in mass_model_of(arm).suspicions]
