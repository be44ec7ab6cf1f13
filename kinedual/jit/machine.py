"""Turning a trace into machine code with llvmlite."""

import sys
import weakref
from contextlib import ExitStack
from typing import Any, NamedTuple

from .emit import module_text
from .symbols import CannotCompile
from .trace import Trace


class Target(NamedTuple):
    """A processor to compile for."""

    triple: str
    cpu: str
    features: str
    width: int  # Doubles in a vector.


def host() -> Target:
    """This machine, with the widest vectors that it has."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot read them on every system.
        return Target(llvm.get_process_triple(), "generic", "", 2)
    width = 8 if features.get("avx512f") else 4 if features.get("avx") else 2
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features.flatten(), width)


def load_engine(source: str, target: Target, owner: object, hurried: bool = False) -> Any:
    """An execution engine that holds an LLVM module's code for as long as the owner lives."""
    with ExitStack() as stack:
        module, machine = _module_and_machine(source, target, stack, hurried)
        engine = stack.enter_context(_llvm().create_mcjit_compiler(module, machine))
        engine.finalize_object()
        # Not at exit, when a daemon thread may still be running the code.
        weakref.finalize(owner, stack.pop_all().close).atexit = False
    return engine


def assembly(trace: Trace, target: Target) -> str:
    """The trace's code as text, for any target."""
    _llvm().initialize_all_targets()
    _llvm().initialize_all_asmprinters()
    with ExitStack() as stack:
        module, machine = _module_and_machine(module_text(trace, target.width), target, stack)
        return machine.emit_assembly(module)


def _module_and_machine(
    source: str, target: Target, stack: ExitStack, hurried: bool = False
) -> tuple[Any, Any]:
    """LLVM's context must be freed after all that was made in it.

    The garbage collector keeps no such order, so the stack closes them.
    """
    # The trace is already folded and pruned, so LLVM's optimiser is skipped: it only costs time.
    llvm = _llvm()
    context = stack.enter_context(llvm.create_context())
    module = stack.enter_context(llvm.parse_assembly(source, context))
    module.triple = target.triple
    family = llvm.Target.from_triple(target.triple)
    effort = 0 if hurried else 2
    return module, family.create_target_machine(target.cpu, target.features, opt=effort, jit=True)


def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm

        llvm.check_jit_execution()
    except (ImportError, OSError) as error:
        raise CannotCompile(f"llvmlite cannot run here ({error})") from error
    if sys.maxsize < 2**32:
        raise CannotCompile("it needs a 64-bit Python")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm
