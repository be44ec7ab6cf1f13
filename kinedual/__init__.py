"""Higher-order robot kinematics by dual numbers. `__all__` lists all that is public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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
    from .logs.log import Log, read_log
    from .models.limits import read_limits
    from .models.robots import load
    from .plot.motion import plot_motion
    from .plot.report import plot_report
    from .timing.even import retime
    from .trajectory.trajectory import Trajectory
    from .verdict.checking import check
    from .verdict.report import Peak, Report

__version__ = "0.1.0"

__all__ = [
    "Cylindrical", "Dual", "Helical", "InputError", "KinedualError", "Limits", "Log", "Motion",
    "Peak", "Prismatic", "Report", "Revolute", "SerialChain", "SolveError", "Trajectory",
    "asdual", "check", "derivatives", "directional", "fd", "gradient", "hessian", "htm", "hvp",
    "implicit", "jacobian", "kinematics", "load", "partial", "plot_motion", "plot_report",
    "read_limits", "read_log", "retime", "screw",
]  # fmt: skip

# Each loads on first use, so that `import kinedual` costs next to nothing.
# With no names, the module itself is public.
_HOMES = {
    "screw": "",
    "calculus.fd": "",
    "calculus.implicit": "implicit",
    "calculus.multilinear": "directional gradient hessian hvp jacobian partial",
    "calculus.time": "derivatives kinematics",
    "chain.joints": "Cylindrical Helical Prismatic Revolute",
    "chain.limits": "Limits",
    "chain.motion": "Motion",
    "chain.serial": "SerialChain",
    "chain.transforms": "htm",
    "dual": "Dual asdual",
    "errors": "InputError KinedualError SolveError",
    "models.limits": "read_limits",
    "logs.log": "Log read_log",
    "models.robots": "load",
    "plot.motion": "plot_motion",
    "plot.report": "plot_report",
    "timing.even": "retime",
    "verdict.checking": "check",
    "verdict.report": "Peak Report",
    "trajectory.trajectory": "Trajectory",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in (names.split() or [home.rpartition(".")[2]]):
                module = import_module(f".{home}", __name__)
                globals()[name] = getattr(module, name) if names else module
                return globals()[name]
        raise AttributeError(f"module 'kinedual' has no attribute {name!r}")
