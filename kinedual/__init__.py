"""Higher-order robot kinematics by dual numbers. The names below are all that is public."""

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
from .io.robots import load

__version__ = "0.1.0"
