"""An arm on a base that drives round a bend: its tool's jerk in the world, and to a camera."""

import numpy as np

import kinedual as kd

t = kd.Dual.variable(np.linspace(0, 4, 401), order=3)
heading = 0.5 * t + 0.1 * np.sin(2 * t)
base = kd.Motion.from_pose(kd.htm(heading, "z") @ kd.htm(0, "z", [0, -2, 0.4]))

arm = kd.load("panda")
q = np.array([0, -0.3, 0, -2.2, 0, 2, 0.8]) + 0.3 * np.sin(1.5 * t)[:, None]
on_the_base = arm.motion(*q.parts)
in_the_world = base @ on_the_base

camera = kd.Motion.from_pose(kd.htm(0.5 * t, "z", [0, 0, 3]))  # It pans after the base.
from_the_camera = camera.inv() @ in_the_world

for name, motion in [("base", on_the_base), ("world", in_the_world), ("camera", from_the_camera)]:
    print(
        f"Seen from the {name}, jerk peaks at {np.linalg.norm(motion.jerk, axis=1).max():.2f} m/s³."
    )

links = base[:, None] @ arm.motion(*q.parts, link=arm.links)
speeds = np.linalg.norm(links.velocity, axis=-1).max(axis=0)
print(f"The quickest link is {arm.links[speeds.argmax()]}, at {speeds.max():.2f} m/s.")
