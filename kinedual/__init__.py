"""Higher-order robot kinematics by dual numbers. `__all__` lists all that is public."""

from . import screw
from .calculus import fd
from .calculus.implicit import implicit
from .calculus.multilinear import directional, gradient, hessian, hvp, jacobian, partial
from .calculus.time import derivatives, kinematics
from .chain.joints import Cylindrical, Helical, Prismatic, Revolute
from .chain.limits import Limits
from .chain.motion import Motion
from .chain.serial import SerialChain
from .chain.transforms import htm
from .dual import Dual, asdual
from .errors import InputError, KinedualError, SolveError
from .io.limits import read_limits
from .io.log import Log, read_log
from .io.robots import load
from .plot.motion import plot_motion
from .plot.report import plot_report
from .trajectory.checking import check, retime
from .trajectory.report import Peak, Report
from .trajectory.trajectory import Trajectory

__version__ = "0.1.0"

__all__ = [
    "Cylindrical", "Dual", "Helical", "InputError", "KinedualError", "Limits", "Log", "Motion",
    "Peak", "Prismatic", "Report", "Revolute", "SerialChain", "SolveError", "Trajectory",
    "asdual", "check", "derivatives", "directional", "fd", "gradient", "hessian", "htm", "hvp",
    "implicit", "jacobian", "kinematics", "load", "partial", "plot_motion", "plot_report",
    "read_limits", "read_log", "retime", "screw",
]  # fmt: skip
