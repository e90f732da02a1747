"""Ctrl-C at any moment is a KeyboardInterrupt, and leaves the package working."""

import ast
import gc
import signal
from pathlib import Path

import numpy as np
import pytest
from qiskit.synthesis import synth_qft_full

import qiskit_flagsynth as fs
from tests.checks import run_python
from tests.families import haar


def test_a_kernel_returns_numbers_and_at_most_one_array():
    returned = {}
    for path in Path(fs.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            decorators = {ast.unparse(name) for name in getattr(node, "decorator_list", ())}
            if decorators & {"kernel", "compiled_kernel"}:
                types = [name.id for name in ast.walk(node.returns) if isinstance(name, ast.Name)]
                returned[path.name, node.name] = types
    assert ("descent.py", "descend") in returned
    for kernel, types in returned.items():
        others = [
            name for name in types if name not in {"tuple", "bool", "int", "float", "complex"}
        ]
        assert others in ([], ["Array"]), kernel


CALLS = {
    "closed form": lambda: fs.synth_unitary(haar(6), method="sdm"),
    "fit": lambda: fs.synth_unitary(haar(3), method="brick_wall"),
    "windows": lambda: fs.FlagResynthesis(effort=0.5)(synth_qft_full(4)),
}


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_is_a_keyboard_interrupt(name):
    before = CALLS[name]()

    def interrupted(delay):
        signal.setitimer(signal.ITIMER_VIRTUAL, delay)
        for _ in range(1000):
            CALLS[name]()

    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    # Python drops what is raised in a garbage collector's callback, and Hypothesis installs one.
    callbacks, gc.callbacks[:] = gc.callbacks[:], []
    try:
        for delay in np.linspace(0.005, 0.05, 25):
            with pytest.raises(KeyboardInterrupt):
                interrupted(delay)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        gc.callbacks[:] = callbacks
    assert CALLS[name]() == before


def test_ctrl_c_while_machine_code_is_loaded(tmp_path):
    code = """
    import signal, numpy as np
    from numba.core.codegen import JITCodeLibrary
    from qiskit_flagsynth.linalg import jit
    from qiskit_flagsynth.circuit.peephole import _has_zero_rotation as kernel

    def afresh():
        return jit._dispatcher.__wrapped__(kernel.__wrapped__)[0](np.zeros((1, 4)))

    def interrupted(module, fetch=JITCodeLibrary._object_getbuffer_hook):
        if armed:
            signal.raise_signal(signal.SIGINT)
        return fetch(module)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    JITCodeLibrary._object_getbuffer_hook, armed = staticmethod(interrupted), False
    afresh()
    try:
        armed = True
        afresh()
    except KeyboardInterrupt:
        armed = False
        print(afresh())
    """
    assert run_python(code, NUMBA_CACHE_DIR=tmp_path).strip() == "True"
