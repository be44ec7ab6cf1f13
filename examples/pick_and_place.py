"""A pick and place for an FR3, with and without blends."""

import matplotlib.pyplot as plt
import numpy as np

import kinedual as kd

arm = kd.load("fr3").with_tool([0, 0, 0.1]).with_payload(1.5)
arm = arm.with_limits(kd.Limits(joint={"jerk": 200}))
ready = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
pick = kd.htm(np.pi, "x", [0.45, -0.2, 0.05])
place = kd.htm(np.pi, "x", [0.4, 0.3, 0.05])
above = kd.htm(0, "z", [0, 0, 0.2])


def program(blend):
    return (
        kd.Program(arm, ready)
        .move(above @ pick, blend=blend)
        .line(pick, speed=0.25)
        .wait(0.5)
        .line(above @ pick, blend=blend)
        .move(above @ place, blend=blend)
        .line(place, speed=0.25)
        .wait(0.5)
    )


figure, (side, speeds) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
for blend, label in [(0, "no blends"), (0.1, "blends of 100 mm")]:
    plan = kd.plan(arm, program(blend))
    print(f"With {label} it takes {plan.t[-1]:.2f} s. {plan.report}")
    tool = arm.motion(plan.q, plan.qd)
    side.plot(*tool.position[:, 1:].T, label=label)
    speeds.plot(plan.t, np.linalg.norm(tool.velocity, axis=1))
plan.write("pick_and_place.yaml")
print(f"Close the gripper at {plan.arrivals[1]:.3f} s, and open it at {plan.arrivals[5]:.3f} s.")

side.set(xlabel="y (m)", ylabel="z (m)", aspect="equal", title="The tool's path")
side.legend()
speeds.set(xlabel="time (s)", ylabel="m/s", title="Its speed")
figure.savefig("pick_and_place.png")
