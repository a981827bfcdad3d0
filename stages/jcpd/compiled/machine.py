"""This module describes the processor to LLVM, and links machine code into the running process."""

import ctypes
import os
import struct
import threading
from typing import Any, NamedTuple

from llvmlite import binding as llvm

from jcpd.compiled.arguments import Runner

# This function takes the arguments' words, leaves the result in the first, and returns 0 if all is well.
ENTRY = "jcpd_entry"

_lock = threading.Lock()
_engines: list[Any] = []  # they own the code's memory


class MachineCode(NamedTuple):
    """This is an entry point, once compiled."""

    result_format: str  # as `struct` has it; empty without a result
    imports: list[str]  # the C functions that it calls
    object_file: bytes


def processor() -> tuple[str, str, str]:
    """Return the triple, name and features to compile for. numba's variables may name a plainer CPU."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name else llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """Return LLVM's code generator for the processor, with the relocation model that numba chooses."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = (
        "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    )
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def linked(code: MachineCode, name: str) -> Runner:
    """Link the code of the entry point `name` into this process, and return what runs it."""
    if os.name != "posix" or not all(hasattr(ctypes.CDLL(None), symbol) for symbol in code.imports):
        _load_numbas_helpers()
    with _lock:
        machine = target_machine()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        engine.finalize_object()
        _engines.append(engine)
        address = engine.get_function_address(ENTRY)
    if not address:
        raise RuntimeError("LLVM did not link the code")
    entry = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)(address)

    def run(_arguments: tuple[Any, ...], words: list[int]) -> Any:
        memory = (ctypes.c_int64 * (len(words) + 1))(*words)
        if entry(memory):
            raise RuntimeError(f"{name} raised an error in compiled code, such as an index out of bounds")
        return struct.unpack_from(code.result_format, memory)[0] if code.result_format else None

    return run


def _load_numbas_helpers() -> None:
    """Make numba's own C functions known to LLVM, since a few operations call them."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
