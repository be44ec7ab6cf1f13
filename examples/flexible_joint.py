"""The feed-forward of flexible joints, which needs τ̈, and so the plan's snap.

A spring of stiffness K joins each motor θ to its link q, so τ = K (θ − q). The motor must then be
at θ = q + τ / K, and needs u = B θ̈ + τ = B (q̈ + τ̈ / K) + τ. The robot is synthetic.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import kinedual as kd

K, B = 1500.0, 0.6  # N·m/rad and kg·m², for each joint
DURATION = 0.8

rod = kd.Inertia(4, [-0.2, 0, 0], [0.005, 0.055, 0.055])
arm = kd.SerialChain.from_dh([0.4, 0.4], [0, 0], [0, 0], inertia=[rod, rod])
arm = arm.with_gravity([0, -9.81, 0]).with_payload(2)


def plan(t):
    s = np.clip(t / DURATION, 0, 1)
    smooth = s**5 * (126 - 420 * s + 540 * s**2 - 315 * s**3 + 70 * s**4)  # Its snap is continuous.
    return np.array([-0.5, 1.2]) + smooth * np.array([1.2, -1.5])


def rigid(q):
    return B * q[2] + arm.torque(*q)


def flexible(q):
    return rigid(q) + B * arm.torque(*q, derivative=2) / K


def simulate(feed_forward, t):
    """The links' angles under these motor torques alone, with no feedback."""

    def rates(time, state):
        q, qd, theta, thetad = state.reshape(4, 2)
        spring, bias = K * (theta - q), arm.torque(q, qd)
        qdd = np.linalg.solve(arm.torque(q, qd, np.eye(2)) - bias, spring - bias)
        return np.r_[qd, qdd, thetad, (feed_forward(kd.derivatives(plan, time)) - spring) / B]

    q = plan(0)
    start = np.r_[q, 0, 0, q + arm.torque(q) / K, 0, 0]
    return solve_ivp(rates, t[[0, -1]], start, "DOP853", t, rtol=1e-8, atol=1e-10).y[:2].T


t = np.linspace(0, DURATION, 201)
figure = Figure(figsize=(8, 3.5), layout="constrained")
axes = figure.subplots()
for feed_forward in (rigid, flexible):
    error = np.abs(simulate(feed_forward, t) - kd.derivatives(plan, t, 0)[0]).max(axis=1)
    print(
        f"With the {feed_forward.__name__} feed-forward, the links stray by {error.max():.4f} rad."
    )
    axes.plot(t, 1e3 * error, label=feed_forward.__name__)
axes.set(xlabel="time (s)", ylabel="mrad", title="How far the links stray from the plan")
axes.legend(frameon=False, title="feed-forward")
figure.savefig("flexible_joint.png")
