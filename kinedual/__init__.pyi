"""Every public name. Editors read this list, and so does `__init__.py`."""

from . import screw as screw
from .calculus import fd as fd
from .calculus.implicit import implicit as implicit
from .calculus.multilinear import directional as directional
from .calculus.multilinear import gradient as gradient
from .calculus.multilinear import hessian as hessian
from .calculus.multilinear import hvp as hvp
from .calculus.multilinear import jacobian as jacobian
from .calculus.multilinear import partial as partial
from .calculus.time import derivatives as derivatives
from .calculus.time import kinematics as kinematics
from .chain.joints import Cylindrical as Cylindrical
from .chain.joints import Helical as Helical
from .chain.joints import Prismatic as Prismatic
from .chain.joints import Revolute as Revolute
from .chain.limits import Limits as Limits
from .chain.motion import Motion as Motion
from .chain.serial import SerialChain as SerialChain
from .chain.transforms import htm as htm
from .dual import Dual as Dual
from .dual import asdual as asdual
from .errors import InputError as InputError
from .errors import KinedualError as KinedualError
from .errors import SolveError as SolveError
from .logs.log import Log as Log
from .logs.log import read_log as read_log
from .logs.log import read_logs as read_logs
from .logs.plans import write_plan as write_plan
from .models.limits import read_limits as read_limits
from .models.robots import load as load
from .plot.motion import plot_motion as plot_motion
from .plot.report import plot_report as plot_report
from .timing.even import retime as retime
from .timing.fastest import fastest as fastest
from .trajectory.trajectory import Trajectory as Trajectory
from .verdict.checking import check as check
from .verdict.report import Peak as Peak
from .verdict.report import Report as Report
from .verdict.report import Violation as Violation
from .verdict.scores import Smoothness as Smoothness
from .verdict.scores import smoothness as smoothness

__version__: str
