"""jcpd's compiler is a process that turns an entry point and the form of its arguments into an object file.

numba would optimise each function, and again inside each of its callers. Here it only translates them, and
LLVM optimises the whole program once.
"""

import functools
import gc
import importlib
import itertools
import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any, cast

import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import codegen

from jcpd import compiled
from jcpd.compiled.arguments import ArrayForm, Form, TupleForm
from jcpd.compiled.machine import ENTRY, MachineCode, linked, target_machine
from jcpd.compiled.sources import source_digest

# Compiled code never allocates, so it can do without numba's reference counts (`_nrt`), which would
# otherwise be updated, atomically, for every array in every call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_WORD = ir.IntType(64)


def main() -> None:
    """Read a pickled request from standard input, and reply with the source's digest and the code."""
    gc.disable()  # the process is short, and nearly all that it makes stays in use
    compiled.jit = functools.partial(numba.njit, **_OPTIONS)
    module, name, form = pickle.load(sys.stdin.buffer)
    dispatcher = getattr(importlib.import_module(module), name)
    digest = source_digest(module)
    _spare_numba_needless_work()
    try:
        code = _machine_code(dispatcher, form)
    except numba.NumbaError as error:
        sys.exit(str(error))
    linked(code, name)  # LLVM aborts on code that it cannot link, which here does not end the command
    sys.stdout.buffer.write(pickle.dumps((digest, code)))
    sys.stdout.flush()
    os._exit(0)  # Python's own shutdown would take LLVM apart


def _spare_numba_needless_work() -> None:
    """Switch off parts of numba to save time. If numba renames one of the methods, the code is the same."""
    sys.modules.setdefault("scipy.linalg", cast(Any, None))  # numba would import it, to look for BLAS
    # Nothing runs in this process, so no function needs optimising, or machine code of its own.
    codegen.CPUCodeLibrary._optimize_functions = lambda *_: None
    codegen.CPUCodeLibrary._optimize_final_module = lambda *_: None
    codegen.JITCodeLibrary._finalize_specific = lambda *_: None
    codegen.JITCPUCodegen.set_env = lambda *_: None


def _machine_code(dispatcher: Any, form: TupleForm) -> MachineCode:
    types = tuple(map(_numba_type, form.members))
    dispatcher.compile(types)
    translated = dispatcher.overloads[types]
    entry, result_format = _entry(translated, form)
    program = llvm.parse_assembly(translated.library.get_llvm_str())
    program.link_in(llvm.parse_assembly(str(entry)))
    machine = target_machine()
    _optimise(program, machine)
    if any(variable.name.startswith("numba.dynamic.globals") for variable in program.global_variables):
        sys.exit("it reads a global array that is too large or not contiguous; pass it as an argument")
    declared = (function.name for function in program.functions if function.is_declaration)
    imports = [name for name in declared if not name.startswith("llvm.")]
    return MachineCode(result_format, imports, machine.emit_object(program))


def _numba_type(form: Form) -> Any:
    if isinstance(form, ArrayForm):
        return numba.types.Array(numba.from_dtype(form.dtype), form.dimensions, form.layout)
    if isinstance(form, TupleForm):
        return numba.types.BaseTuple.from_types([_numba_type(member) for member in form.members], form.kind)
    return numba.from_dtype(np.dtype(form))


def _entry(translated: Any, form: TupleForm) -> tuple[Any, str]:
    """Return a module whose `ENTRY` unpacks the words and calls the function, and the result's format."""
    context, signature = translated.target_context, translated.signature
    module = context.create_module(ENTRY)
    function = ir.Function(module, ir.FunctionType(ir.IntType(32), [_WORD.as_pointer()]), ENTRY)
    builder, (memory,) = ir.IRBuilder(function.append_basic_block()), function.args
    words = (builder.load(builder.gep(memory, [_WORD(index)])) for index in itertools.count())
    arguments = [_unpacked(context, builder, member, words) for member in form.members]
    status, result = context.call_internal_no_propagate(builder, translated.fndesc, signature, arguments)
    result_format, result_type = "", numba.types.unliteral(signature.return_type)
    if result_type != numba.types.none:
        is_real = isinstance(result_type, numba.types.Float)
        result_format = "d" if is_real else "?" if result_type == numba.boolean else "q"
        wide = context.cast(builder, result, result_type, numba.float64 if is_real else numba.int64)
        builder.store(builder.bitcast(wide, _WORD), memory)
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return module, result_format


def _unpacked(context: Any, builder: Any, form: Form, words: Iterator[Any]) -> Any:
    """Emit the instructions that build a value of this form from the next words, and return the value."""
    kind = _numba_type(form)
    if isinstance(form, TupleForm):
        return context.make_tuple(
            builder, kind, [_unpacked(context, builder, member, words) for member in form.members]
        )
    if isinstance(form, ArrayForm):
        array = context.make_array(kind)(context, builder)
        address = builder.inttoptr(next(words), array.data.type)
        shape, strides = ([next(words) for _ in range(form.dimensions)] for _ in range(2))
        if form.layout == "C" and strides:
            strides[-1] = _WORD(form.dtype.itemsize)  # a constant makes for tighter loops
        context.populate_array(
            array, data=address, shape=shape, strides=strides, itemsize=form.dtype.itemsize, meminfo=None
        )
        return array._getvalue()
    if form == "float64":
        return builder.bitcast(next(words), ir.DoubleType())
    return builder.trunc(next(words), context.get_value_type(kind))


def _optimise(program: Any, machine: Any) -> None:
    for value in (*program.functions, *program.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"  # so that what no caller uses, arguments too, can go
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(program, builder)
