"""The options of `read_log` and `read_poses`, as errors and findings name them."""

from ..messages import Option

TIME = Option("time")
TIME_UNIT = Option("time_unit")
RATE = Option("rate")
JOINTS = Option("joints")
DEGREES = Option("degrees", True)
ANGLE_UNIT = Option("angle_unit")
TOPIC = Option("topic")
COLUMNS = Option("columns")
FOLLOW = Option("follow", python="kd.read_poses")
