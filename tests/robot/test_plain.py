"""Where a chain takes no Dual, the error gives a call that works."""

import numpy as np
import pytest
from support import assert_close

import kinedual as kd

Q = kd.Dual([[0.1, 0.2, 0.3, 0.4], [1, 2, 3, 4]])
X = kd.Dual.variable(0.5, 1)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda arm: arm.fkine(Q), "arm.pose(q)"),
        (lambda arm: arm.fkine([X, 0, 0, 0]), "arm.pose(q)"),
        (lambda arm: kd.jacobian(lambda q: arm.fkine(q).t, np.zeros(4)), "arm.pose(q)"),
        (lambda arm: kd.compile(lambda q: arm.fkine(q).t)(np.zeros(4)), "arm.pose(q)"),
        (lambda arm: arm.motion_jacobian(Q), "arm.motion_jacobian(*q.parts)"),
        (lambda arm: arm.motion_jacobian(np.zeros(4), Q), "kd.hessian"),
        (lambda arm: arm.motion(Q, method="directional"), "method='taylor'"),
        (lambda arm: arm.motion(Q, method="tailor"), "'taylor'?"),
        (lambda arm: arm.inverse(arm.motion(*Q.parts), Q), "q0.parts[0]"),
        (lambda arm: arm.jacobian(Q, derivative=1), "arm.jacobian(q).parts"),
        (lambda _: kd.Revolute([0, X, 1]), "kd.htm"),
        (lambda _: kd.Helical("z", X), "kd.Cylindrical"),
        (lambda _: kd.SerialChain.from_screws([[0, X, 0, 0, 0, 1]], np.eye(4)), "origins"),
    ],
)
def test_the_error_gives_the_call(call, advice, rcr):
    with pytest.raises(kd.InputError) as caught:
        call(rcr)
    assert advice in str(caught.value)


def test_the_advice_works(rcr):
    q, qd = Q.parts
    assert_close(rcr.pose(Q).parts[0], rcr.fkine(q).A)
    assert_close(rcr.motion_jacobian(*Q.parts)[1, :3] @ qd, rcr.pose(Q).parts[1, :3, 3])
    tilted = kd.SerialChain([kd.Revolute("z", origin=kd.htm(X, "x"))])
    assert_close(tilted.jacobian([0]).parts[1, 3:, 0], [0, -np.cos(0.5), -np.sin(0.5)])
