"""The cache of kernels, and the rule for when compiling one pays.

Compiling takes as long as some tens of calls on NumPy, and nobody knows how many calls will come.
So a kernel is made

1. when the caller insists on one;
2. once NumPy has taken as long as compiling will, so that at worst the time is doubled;
3. in advance, at its first use, so that a control loop meets no pause later. Each computation has
   credit for two of these, and the time that its kernels save restores that credit.

A sweep over many designs uses up the credit and goes on with NumPy. The rule counts work and reads
no clock, so a script gives the same digits at every run. A kernel's last digits are not NumPy's,
though, so a caller whose result must not depend on earlier calls needs no credit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from operator import itemgetter
from typing import Generic, Literal, Protocol, TypeVar

from ..arguments import Array
from ..errors import InputError
from .kernel import FLOAT, Kernel
from .locks import compiling
from .symbols import CannotCompile
from .trace import Trace

Backend = Literal["auto", "compiled", "numpy"]
InAdvance = Literal["never", "on_credit", "always"]


class Keyed(Protocol):
    """Constants. Those with equal keys share their kernels. Bytes are quick to look up."""

    key: bytes


Constants = TypeVar("Constants", bound=Keyed)

CAPACITY = 128  # Kernels, at about a megabyte each; and as many that are not compiled yet.
ADVANCE_KERNELS = 2  # The most credit that a computation has, for each order.
_QUICK_TO_COMPILE = 15_000  # Operations, which take about a second. None longer is made in advance.


class Computation(ABC, Generic[Constants]):
    """What either NumPy or a kernel can compute, on `parts` inputs with rows of one `length`.

    Its constants, such as a robot's dimensions, are folded into the kernel. NumPy's time and LLVM's
    both grow in step with the operations, so the costs are counted in the rows that NumPy does in
    the same time, and hold for any constants and any order.
    """

    compile_cost: int
    call_cost: int  # Of one call on NumPy, apart from its rows.
    may_hurry = True  # Whether a very long trace may get slower code, sooner.

    @abstractmethod
    def trace(self, constants: Constants, parts: int, length: int) -> Trace:
        """The calculation as straight-line arithmetic."""

    @abstractmethod
    def operations(self, constants: Constants, parts: int, length: int) -> int:
        """About how long the trace will be, without making it."""


@dataclass(slots=True)
class _Account:
    """What a computation may spend on compiling in advance, at one order."""

    credit: int = 0


@dataclass(slots=True)
class _Entry:
    """A kernel, or what is known of one that has not been compiled."""

    account: _Account
    kernel: Kernel | None = None
    obstacle: str = ""  # Why it cannot be compiled.
    numpy_cost: int = 0  # So far.
    last_used: int = 0


_entries: dict[Hashable, _Entry] = {}
_accounts: dict[Hashable, _Account] = {}
_uses = count()


def choose_kernel(
    computation: Computation[Constants],
    constants: Constants,
    inputs: Sequence[Array],
    backend: Backend = "auto",
    in_advance: InAdvance = "on_credit",
) -> Kernel | None:
    """The kernel for these inputs, compiled now if that pays. None if NumPy is to do the work.

    A caller that may well need it only a few times never wants one in advance.
    """
    if backend == "numpy":
        return None
    for array in inputs:
        if array.dtype != FLOAT:
            if backend == "compiled":
                raise _cannot_run("the state is complex")
            return None

    parts, length = len(inputs), inputs[0].shape[-1]
    key = (computation, constants.key, parts, length)
    entry = _entries.get(key) or _add_entry(key, _account(computation, parts))
    entry.last_used = next(_uses)
    cost = computation.call_cost + inputs[0].size // length
    if entry.kernel is None and not entry.obstacle:
        entry.numpy_cost += cost
        wanted = backend == "compiled" or entry.numpy_cost >= computation.compile_cost
        if not wanted and in_advance != "never":
            is_quick = computation.operations(constants, parts, length) <= _QUICK_TO_COMPILE
            wanted = is_quick and (in_advance == "always" or _take_credit(entry, computation))
        if wanted:
            _compile(
                entry, partial(computation.trace, constants, parts, length), computation.may_hurry
            )

    if entry.kernel is not None:
        entry.account.credit += cost
    elif backend == "compiled":
        raise _cannot_run(entry.obstacle)
    return entry.kernel


def cached_kernel(
    computation: Computation[Constants], constants: Constants, parts: int, length: int
) -> Kernel | None:
    """The kernel, if it is there already. This is all that a call on a few rows has time for."""
    entry = _entries.get((computation, constants.key, parts, length))
    if entry is None or entry.kernel is None:
        return None
    entry.last_used = next(_uses)
    entry.account.credit += computation.call_cost
    return entry.kernel


def kernel_of(trace: Trace) -> Kernel:
    """The kernel of a trace, for a caller who insists on one. Equal traces share it."""
    key = repr(trace)  # As text, position 2 differs from the constant 2.0, and NaN equals NaN.
    entry = _entries.get(key) or _add_entry(key, _Account())
    entry.last_used = next(_uses)
    if entry.kernel is None:
        _compile(entry, lambda: trace, may_hurry=True)
    if entry.kernel is None:
        raise CannotCompile(entry.obstacle)
    return entry.kernel


def clear() -> None:
    """Forget every kernel and restore all credit, as in a new process."""
    _entries.clear()
    _accounts.clear()


def _account(computation: Computation[Constants], parts: int) -> _Account:
    return _accounts.setdefault(
        (computation, parts), _Account(ADVANCE_KERNELS * computation.compile_cost)
    )


def _take_credit(entry: _Entry, computation: Computation[Constants]) -> bool:
    """Pay for compiling from the computation's credit, if that is enough."""
    # Old savings are capped, or a long run on one chain would pay for a whole sweep.
    credit = min(entry.account.credit, ADVANCE_KERNELS * computation.compile_cost)
    if credit < computation.compile_cost:
        return False
    entry.account.credit = credit - computation.compile_cost
    # Other threads now wait for it, and do not pay again.
    entry.numpy_cost = computation.compile_cost
    return True


def _add_entry(key: Hashable, account: _Account) -> _Entry:
    """A new entry, or the one that another thread has just added."""
    entry = _entries.setdefault(key, _Entry(account, last_used=next(_uses)))
    _drop_oldest(compiled=False)
    return entry


def _compile(entry: _Entry, make_trace: Callable[[], Trace], may_hurry: bool) -> None:
    """Give the entry its kernel, or the reason why it has none."""
    with compiling:
        if entry.kernel is not None or entry.obstacle:  # Another thread was first.
            return
        try:
            entry.kernel = Kernel(make_trace(), may_hurry=may_hurry)
        except CannotCompile as reason:
            entry.obstacle = str(reason)
    _drop_oldest(compiled=True)


def _drop_oldest(compiled: bool) -> None:
    """Keep one kind of entry within the capacity. So a sweep on NumPy pushes no kernel out."""
    if len(_entries) <= CAPACITY:
        return
    snapshot = _entries.copy()  # Other threads may be adding to it.
    by_age = [
        (entry.last_used, key)
        for key, entry in snapshot.items()
        if (entry.kernel is not None) == compiled
    ]
    by_age.sort(key=itemgetter(0))
    for _, key in by_age[:-CAPACITY]:
        _entries.pop(key, None)


def _cannot_run(reason: str) -> InputError:
    return InputError(f"backend='compiled' cannot run: {reason}. Use backend='auto'.")
