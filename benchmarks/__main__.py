"""Print every measurement; docs/performance.md has the chief ones.

Name sections as arguments to run only those.
"""

import sys
from importlib.metadata import version

from . import (
    formats,
    inverse,
    kernel,
    links,
    mechanisms,
    optimisers,
    programs,
    ranking,
    single_calls,
    timing,
    workflows,
)

SECTIONS = {
    "targets": ("Panda up to snap", kernel.targets),
    "profile": ("Where a motion's time goes, 10⁶ states", kernel.profile),
    "single": ("One state of the Panda", single_calls.table),
    "optimisers": ("Jacobians, gradients and compiled functions", optimisers.table),
    "links": ("Torque, and every link", links.table),
    "logs": ("Long logs", workflows.long_logs),
    "formats": ("Formats of logs", formats.formats),
    "smoothing": ("Smoothing", workflows.smoothing),
    "timing": ("The fastest timing", timing.beside_copp),
    "stops": ("Many stops", timing.many_stops),
    "torque": ("The fastest timing under torque", timing.beside_toppra),
    "paths": ("Long paths", timing.long_paths),
    "pick": ("A program", programs.pick_and_place),
    "programs": ("Long programs", programs.long_programs),
    "ranking": ("Many episodes", ranking.many_episodes),
    "ikine": ("Inverse kinematics, 10,000 poses", inverse.beside_toolbox),
    "mechanisms": ("A Delta robot", mechanisms.table),
    "inverse": ("The inverse map", workflows.inverse),
    "sizes": ("Batches and chains, up to snap", kernel.sizes),
    "arms": ("Arms and orders, 10⁶ states", kernel.arms_and_orders),
}

if __name__ == "__main__":
    packages = ("numpy", "llvmlite", "casadi", "jax", "pin", "algopy", "copp-py", "toppra")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    panda = "from its URDF" if kernel.CORPUS else "the built-in one"
    print(f"{kernel.CORES} cores; the Panda is {panda}.\n")
    print("| work | kinedual | beside | its figure | ratio | target |\n" + "| --- " * 6 + "|")
    for name in sys.argv[1:] or SECTIONS:
        title, rows = SECTIONS[name]
        print(f"| **{title}** | | | | | |")
        for row in rows():
            print(row, flush=True)
