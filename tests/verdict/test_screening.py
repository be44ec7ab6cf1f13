"""A recording passes plainly only if its check is a clean OK."""

import numpy as np
import pytest

import kinedual as kd
from kinedual.trajectory.trajectory import curve_of
from kinedual.verdict.screening import passes_plainly

ARM = kd.SerialChain([kd.Revolute("z", name="j")])
T = np.arange(750) / 250
EXTRA = {
    "calm": 0 * T,
    "jolt": 5e-4 * np.exp(-(((T - 1.5) / 0.008) ** 2)),
    "vibration": 1e-4 * np.sin(2 * np.pi * 80 * T),
}


def synthetic(extra, noise=1e-5):
    q = 0.5 * np.sin(2 * T) + extra + np.random.default_rng(0).normal(0, noise, len(T))
    return kd.Trajectory.fit(T, q)


@pytest.mark.parametrize("noise", [1e-5, 1e-3])
@pytest.mark.parametrize("extra", EXTRA)
def test_it_never_passes_what_fails_or_is_in_doubt(extra, noise):
    fit = synthetic(EXTRA[extra], noise)
    outcomes = set()
    for limit in (1.9, 2.0001, 2.01, 2.2, 10, 20, 1e4):
        arm = ARM.with_limits(kd.Limits(joint={"acceleration": limit}))
        report = kd.check(arm, fit)
        outcomes.add((passes_plainly(arm, curve_of(fit)), report.ok and not report.doubts))
    assert (True, False) not in outcomes
    assert {(True, True), (False, False)} <= outcomes


def test_no_limit_is_no_pass():
    assert not passes_plainly(ARM, curve_of(synthetic(0)))
