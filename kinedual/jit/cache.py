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
from typing import Any, Generic, Literal, Protocol, TypeVar

from ..arguments import Array
from ..errors import InputError
from .kernel import FLOAT, Kernel
from .locks import compiling
from .native import Entries, Signature, entry_of, is_available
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
class _Record:
    """A kernel, or what is known of one that has not been compiled."""

    account: _Account
    kernel: Kernel | None = None
    obstacle: str = ""  # Why it cannot be compiled.
    numpy_cost: int = 0  # So far.
    last_used: int = 0
    call_cost: int = 0  # What a call through a native entry saves.
    entries: Entries | None = None  # The list that holds that entry.


_records: dict[Hashable, _Record] = {}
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
    record = _records.get(key) or _add_record(key, _account(computation, parts))
    record.last_used = next(_uses)
    cost = computation.call_cost + inputs[0].size // length
    if record.kernel is None and not record.obstacle:
        record.numpy_cost += cost
        wanted = backend == "compiled" or record.numpy_cost >= computation.compile_cost
        if not wanted and in_advance != "never":
            is_quick = computation.operations(constants, parts, length) <= _QUICK_TO_COMPILE
            wanted = is_quick and (in_advance == "always" or _take_credit(record, computation))
        if wanted:
            _compile(
                record, partial(computation.trace, constants, parts, length), computation.may_hurry
            )

    if record.kernel is not None:
        record.account.credit += cost
    elif backend == "compiled":
        raise _cannot_run(record.obstacle)
    return record.kernel


def cached_kernel(
    computation: Computation[Constants], constants: Constants, parts: int, length: int
) -> Kernel | None:
    """The kernel, if it is there already. This is all that a call on a few rows has time for."""
    record = _records.get((computation, constants.key, parts, length))
    if record is None or record.kernel is None:
        return None
    record.last_used = next(_uses)
    record.account.credit += computation.call_cost
    return record.kernel


def open_entry(
    entries: Entries,
    computation: Computation[Constants],
    constants: Constants,
    parts: int,
    length: int,
    signature: Callable[[Kernel], Signature],
) -> None:
    """Put a kernel's native entry in its list, if the kernel is there already.

    Constants with equal keys must share that list. The entry goes when its kernel leaves the cache.
    """
    if len(entries) >= parts and entries[parts - 1]:
        return
    record = _records.get((computation, constants.key, parts, length))
    if record is not None and record.kernel is not None and is_available():
        entries += [None] * (parts - len(entries))
        entries[parts - 1] = entry_of(record.kernel, signature(record.kernel))
        record.entries, record.call_cost = entries, computation.call_cost


def kernel_of(trace: Trace) -> Kernel:
    """The kernel of a trace, for a caller who insists on one. Equal traces share it."""
    key = repr(trace)  # As text, position 2 differs from the constant 2.0, and NaN equals NaN.
    record = _records.get(key) or _add_record(key, _Account())
    record.last_used = next(_uses)
    if record.kernel is None:
        _compile(record, lambda: trace, may_hurry=True)
    if record.kernel is None:
        raise CannotCompile(record.obstacle)
    return record.kernel


def clear() -> None:
    """Forget every kernel and restore all credit, as in a new process."""
    for key in list(_records):
        _drop(key)
    _accounts.clear()


def _account(computation: Computation[Constants], parts: int) -> _Account:
    return _accounts.setdefault(
        (computation, parts), _Account(ADVANCE_KERNELS * computation.compile_cost)
    )


def _take_credit(record: _Record, computation: Computation[Constants]) -> bool:
    """Pay for compiling from the computation's credit, if that is enough."""
    _count_native_calls()
    # Old savings are capped, or a long run on one chain would pay for a whole sweep.
    credit = min(record.account.credit, ADVANCE_KERNELS * computation.compile_cost)
    if credit < computation.compile_cost:
        return False
    record.account.credit = credit - computation.compile_cost
    # Other threads now wait for it, and do not pay again.
    record.numpy_cost = computation.compile_cost
    return True


def _add_record(key: Hashable, account: _Account) -> _Record:
    """A new record, or the one that another thread has just added."""
    record = _records.setdefault(key, _Record(account, last_used=next(_uses)))
    _drop_oldest(compiled=False)
    return record


def _compile(record: _Record, make_trace: Callable[[], Trace], may_hurry: bool) -> None:
    """Give the record its kernel, or the reason why it has none."""
    with compiling:
        if record.kernel is not None or record.obstacle:  # Another thread was first.
            return
        try:
            record.kernel = Kernel(make_trace(), may_hurry=may_hurry)
        except CannotCompile as reason:
            record.obstacle = str(reason)
    _drop_oldest(compiled=True)


def _drop_oldest(compiled: bool) -> None:
    """Keep one kind of record within the capacity. So a sweep on NumPy pushes no kernel out."""
    if len(_records) <= CAPACITY:
        return
    _count_native_calls()
    snapshot = _records.copy()  # Other threads may be adding to it.
    by_age = [
        (record.last_used, key)
        for key, record in snapshot.items()
        if (record.kernel is not None) == compiled
    ]
    by_age.sort(key=itemgetter(0))
    for _, key in by_age[:-CAPACITY]:
        _drop(key)


def _drop(key: Any) -> None:
    record = _records.pop(key, None)
    if record is not None and record.entries:
        _, _, parts, _ = key
        record.entries[parts - 1] = None


def _count_native_calls() -> None:
    """Give kernels their due for the calls that have passed the cache by."""
    for record in _records.copy().values():
        if record.kernel is not None and (calls := record.kernel.native_calls).value:
            record.last_used = next(_uses)
            record.account.credit += calls.value * record.call_cost
            calls.value = 0


def _cannot_run(reason: str) -> InputError:
    return InputError(f"backend='compiled' cannot run: {reason}. Use backend='auto'.")
