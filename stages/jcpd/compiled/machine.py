"""Machine code for this processor, and a way to call it."""

import ctypes
import os
import struct
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding as llvm

ENTRY = (
    "jcpd_entry"  # takes the arguments' words, leaves the result in the first, and returns 0 if all is well
)

_lock = threading.Lock()
_engines: list[Any] = []  # they own the code's memory


class MachineCode(NamedTuple):
    result_format: str  # as `struct` has it; empty without a result
    imports: list[str]  # the C functions that it calls
    object_file: bytes


def processor() -> tuple[str, str, str]:
    """The triple, name and features to compile for. numba's variables may name a plainer one."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name else llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = (
        "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    )
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def linked(code: MachineCode, name: str) -> Callable[[list[int]], Any]:
    if os.name != "posix" or not all(hasattr(ctypes.CDLL(None), one) for one in code.imports):
        _load_numbas_helpers()
    with _lock:
        machine = target_machine()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        engine.finalize_object()
        _engines.append(engine)
        entry = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)(engine.get_function_address(ENTRY))

    def call(words: list[int]) -> Any:
        memory = (ctypes.c_int64 * (len(words) + 1))(*words)
        if entry(memory):
            raise RuntimeError(f"{name} raised an error in compiled code, such as an index out of bounds")
        return struct.unpack_from(code.result_format, memory)[0] if code.result_format else None

    return call


def _load_numbas_helpers() -> None:
    """For a few operations, numba's code calls C functions of numba's own."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
