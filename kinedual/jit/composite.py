"""Unrolling that keeps a function of one element apart from that element, by the chain rule.

In exp(−r) · cos √r, every derivative with respect to r depends on r's value alone. So a trace of
many directions lists that work once, and each direction only composes it with its own r.
"""

from functools import cached_property

from ..dual.series import Parts, constant, product
from .graph import Node
from .symbols import Symbol
from .unrolling import Jet, Unroller

# An inner part over 2³² overflows when multiplied by this, and its point is run the plain way.
# Its powers could otherwise bring back to size an outer derivative that has underflowed.
_OVERFLOWS_IF_STEEP = 2.0 ** (1024 - 32)


class _Composite(Jet):
    """h(u), held as the inner u and as h's derivatives with respect to u."""

    def __init__(self, outer: Jet, inner: Jet) -> None:
        self.outer = outer
        self.inner = inner

    @cached_property
    def parts(self) -> Parts:  # type: ignore[override]
        return Jet(_composed(self.outer.parts, self.inner.parts)).parts


class ChainRuleUnroller(Unroller):
    """Runs a node on derivatives with respect to one element, if it varies through no other."""

    def element(self, node: Node, *operands: Jet | float) -> Jet:
        inners = {_inner(operand) for operand in operands} - {None}
        inner = inners.pop() if len(inners) == 1 else None
        if inner is None:
            return super().element(node, *operands)

        self.replay_flags += [part * _OVERFLOWS_IF_STEEP for part in inner.parts[1:]]
        variable = Jet([inner.parts[0], *constant(1.0, self.count - 2)])
        outers = [x.outer if isinstance(x, _Composite) else x for x in operands]
        outers = [variable if x is inner else x for x in outers]
        return _Composite(super().element(node, *outers), inner)


def _inner(operand: Jet | float) -> Jet | None:
    """The one element through which it varies, which may be itself. None for a constant."""
    if isinstance(operand, _Composite):
        return operand.inner
    if isinstance(operand, Jet) and any(isinstance(part, Symbol) for part in operand.parts[1:]):
        return operand
    return None


def _composed(h: Parts, u: Parts) -> Parts:
    """The y = h(u) with y' = u' h'(u), from the derivatives of h at u's value."""
    if len(u) == 1:
        return [h[0]]
    return [h[0], *product(u[1:], _composed(h[1:], u[:-1]))]
