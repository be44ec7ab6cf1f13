"""The same motion by other tools, each in the fastest form that we found for it."""

import ctypes
import os
import subprocess
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kinedual.geometry.inertia import inertia_of
from kinedual.geometry.sweep import sweep_inwards
from kinedual.poses.transforms import rotation_terms

FORMS = ("differentiated", "our recursion")


def _rotation(step, x):
    """The step's rotation by Rodrigues' formula."""
    along = np.outer(step.axis, step.axis)
    cross = np.cross(np.eye(3), step.axis)
    angle = step.turn * x
    return along + angle.cos() * (np.eye(3) - along) + angle.sin() * cross


def _tip_to_base(arm, q, qd, zero):
    """The tool's position, angular velocity and rotation, with residues of zero left out."""
    chain = arm._geometry.along_z
    p = zero + chain.tool[:3, 3]
    omega = zero
    R = chain.tool[:3, :3]
    for step in reversed(chain.steps):
        x, origin = q[step.coordinate], step.origin[:3, :3]
        turn = origin @ _rotation(step, x)
        p = turn @ p + step.origin[:3, 3] + x * (step.slide * origin @ step.axis)
        omega = turn @ omega + qd[step.coordinate] * (step.turn * origin @ step.axis)
        R = turn @ R
    return p, omega, R


def _motion(arm, q, form):
    """The rows of a motion: by CasADi's own forward differentiation, or by kinedual's recursion."""
    import casadi

    if form == "our recursion":
        rows = sweep_inwards(arm._geometry, [casadi.vertsplit(part) for part in q])
        return [casadi.SX(casadi.vertcat(*row)) for row in rows]
    p, omega, R = _tip_to_base(arm, q[0], q[1], casadi.SX.zeros(3))
    linear, angular = [p], [omega]
    for series, length in ((linear, len(q)), (angular, len(q) - 1)):
        while len(series) < length:
            series.append(casadi.jtimes(series[-1], *map(casadi.vcat, (q[:-1], q[1:]))))
    return [*linear, *angular, casadi.vec(R.T)]


def _gradients(rows, q):
    """The Jacobians of the highest derivatives by each part of q, in whichever mode is shorter."""
    import casadi

    top = casadi.vertcat(rows[len(q) - 1], rows[-2])
    modes = [{"allow_forward": forward, "allow_reverse": not forward} for forward in (True, False)]
    both = [casadi.cse(casadi.jacobian(top, casadi.vcat(q), mode)) for mode in modes]
    return [casadi.vec(J.T) for J in casadi.horzsplit_n(min(both, key=casadi.n_nodes), len(q))]


class Casadi:
    """SX, generated C and `gcc -O3 -march=native`, called from a loop in C."""

    def __init__(self, arm, order, form, gradients=False):
        import casadi

        warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")
        q = [casadi.SX.sym(f"q{k}", arm.dof) for k in range(order + 1)]
        rows = _motion(arm, q, form)
        outputs = [casadi.densify(x) for x in (_gradients(rows, q) if gradients else rows)]

        self._sizes = [output.numel() for output in outputs]
        generator = casadi.CodeGenerator("motion")
        generator.add(casadi.Function("motion", q, outputs, {"cse": True}))
        self._folder = tempfile.TemporaryDirectory()
        source, library = (Path(self._folder.name, name) for name in ("motion.c", "motion.so"))
        source.write_text(generator.dump() + self._loop(len(q), arm.dof))
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, source, "-o", library, "-lm"], check=True)
        self._batch = ctypes.CDLL(str(library)).batch
        self.plain = casadi.external("motion", str(library))

    def _loop(self, inputs, dof):
        starts = np.cumsum([0, *self._sizes])
        arg = ", ".join(f"q + ({k} * n + i) * {dof}" for k in range(inputs))
        res = ", ".join(
            f"out + {a} * n + {b} * i" for a, b in zip(starts, self._sizes, strict=False)
        )
        return f"""
            void batch(const double* q, double* out, long n, long first, long last) {{
                for (long i = first; i < last; i++) {{
                    const double* arg[] = {{{arg}}};
                    double* res[] = {{{res}}};
                    casadi_f0(arg, res, 0, 0, 0);
                }}
            }}"""

    def __call__(self, states, threads=1):
        n = states.shape[1]
        out = np.empty(n * sum(self._sizes))
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (states, out)]
        in_threads(
            lambda *span: self._batch(*pointers, *map(ctypes.c_long, (n, *span))), n, threads
        )
        return out


@contextmanager
def one_core():
    """Keep this thread to one core, so that calls with no `threads=` start no others."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [max(cores)])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def in_threads(work, count, threads):
    """Call work(first, last) on equal shares of the count."""
    if threads == 1:
        return work(0, count)
    edges = [count * i // threads for i in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, edges, edges[1:]))


def jax_jet(arm, order):
    """`jet` under `jit` and `vmap`, for the position and its derivatives only."""
    import jax
    from jax.experimental.jet import jet

    jax.config.update("jax_enable_x64", True)

    chain = arm._geometry.along_z

    def position(q):
        """By constant matrices. XLA is slower with products of rotations, and with scalars."""
        p = jax.numpy.asarray(chain.tool[:3, 3])
        for step in reversed(chain.steps):
            x, origin = q[step.coordinate], step.origin[:3]
            if step.turn:
                across, turn, along = (origin @ m[:, :3] for m in rotation_terms(step.axis))
                p = jax.numpy.cos(x) * (across @ p) + jax.numpy.sin(x) * (turn @ p) + along @ p
            else:
                p = origin[:, :3] @ p + x * origin[:, 2]
            p = p + origin[:, 3]
        return p

    def one(q, *rates):
        value, series = jet(position, (q,), (rates,))
        return value, *series

    compiled = jax.jit(jax.vmap(one))
    return lambda states: jax.block_until_ready(compiled(*states))


def pinocchio_model(arm):
    """Pinocchio's model, data and tool frame, for an arm whose steps turn or slide."""
    import pinocchio as pin

    model = pin.Model()
    joint = 0  # The world.
    masses = arm._tree.with_masses().along_z.masses
    for i, step in enumerate(arm._geometry.along_z.steps):
        kind = pin.JointModelRZ() if step.turn else pin.JointModelPZ()
        joint = model.addJoint(joint, kind, pin.SE3(step.origin), f"joint{i}")
        body = inertia_of(masses.bodies[i])
        model.inertias[joint] = pin.Inertia(body.mass, body.center, body.tensor)
    tool = pin.SE3(arm._geometry.along_z.tool)
    frame = model.addFrame(pin.Frame("tool", joint, 0, tool, pin.FrameType.OP_FRAME))
    return model, model.createData(), frame


def pinocchio_calls(arm):
    """Functions of one state for the pose, the Jacobian and its rate."""
    import pinocchio as pin

    model, data, frame = pinocchio_model(arm)
    axes = pin.LOCAL_WORLD_ALIGNED

    def pose(q):
        pin.forwardKinematics(model, data, q)
        return pin.updateFramePlacement(model, data, frame).homogeneous

    return (
        pose,
        lambda q: pin.computeFrameJacobian(model, data, q, frame, axes),
        lambda q, qd: pin.frameJacobianTimeVariation(model, data, q, qd, frame, axes),
    )


def pinocchio_loop(arm):
    """Pinocchio in a Python loop, up to acceleration."""
    import pinocchio as pin

    model, data, frame = pinocchio_model(arm)
    axes = pin.LOCAL_WORLD_ALIGNED

    def run(states):
        n = states.shape[1]
        pose, twist, acceleration = np.empty((n, 4, 4)), np.empty((n, 6)), np.empty((n, 6))
        for i, state in enumerate(zip(*states, strict=True)):
            pin.forwardKinematics(model, data, *state)
            pose[i] = pin.updateFramePlacement(model, data, frame).homogeneous
            twist[i] = pin.getFrameVelocity(model, data, frame, axes).vector
            acceleration[i] = pin.getFrameClassicalAcceleration(model, data, frame, axes).vector
        return pose, twist, acceleration

    return run


def copy_floor(states, threads=1):
    """Read every input and write fresh outputs of a motion's size, with no arithmetic."""
    source = states.ravel()
    out = np.empty(states.shape[1] * (6 * len(states) + 6))

    def share(first, last):
        a, b = (x[len(x) * first // threads : len(x) * last // threads] for x in (source, out))
        both = min(len(a), len(b))
        b[:both] = a[:both]
        b[both:] = a[both:].sum()

    in_threads(share, threads, threads)
    return out


def algopy_directional(f, q, vectors):
    """The fourth directional derivative by AlgoPy, with its eight directions in one pass."""
    from itertools import product

    from algopy import UTPM

    sizes = np.linalg.norm(vectors, axis=1)
    signs = np.array([(1, *rest) for rest in product((1, -1), repeat=3)])
    data = np.zeros((5, len(signs), len(q)))
    data[0], data[1] = q, signs @ (vectors / sizes[:, None])
    return f(UTPM(data)).data[4] @ signs.prod(axis=1) / len(signs) * sizes.prod()


def jax_directional(f):
    """The fourth directional derivative by four nested `jvp`s under `jit`, for f(q, lib)."""
    import jax

    jax.config.update("jax_enable_x64", True)

    def along(q, *vectors):
        if not vectors:
            return f(q, jax.numpy)
        return jax.jvp(lambda x: along(x, *vectors[1:]), (q,), vectors[:1])[1]

    compiled = jax.jit(along)
    return lambda q, vectors: compiled(q, *vectors).block_until_ready()
