"""First use, in processes of their own."""

import hashlib

import pytest

from qiskit_flagsynth import synth_unitary
from tests import families
from tests.checks import run_python
from tests.families import FAMILIES, member

TRANSPILE = """
    import sys
    from qiskit import QuantumCircuit, transpile
    from qiskit.quantum_info import random_unitary
    circuit = QuantumCircuit({qubits})
    circuit.unitary(random_unitary(2**{qubits}, seed=0), circuit.qubits)
    result = transpile(
        circuit,
        basis_gates=["cx", "u"],
        unitary_synthesis_method="{method}",
        unitary_synthesis_plugin_config=dict(method="sdm"),
    )
"""


def test_a_transpile_that_does_not_use_us_loads_only_the_plugin_classes():
    code = TRANSPILE.format(qubits=3, method="default")
    code += """
    print("numba" in sys.modules, sorted(name for name in sys.modules if "flagsynth." in name))
    """
    loaded = ["", ".plugins", ".targets", ".targets.equivalences"]
    expected = [f"qiskit_flagsynth.transpiler{name}" for name in loaded]
    assert run_python(code).strip() == f"False {expected}"


def test_sdm_on_six_qubits_compiles_nothing_in_a_fresh_environment(tmp_path):
    code = TRANSPILE.format(qubits=6, method="flag") + "    print(result.count_ops()['cx'])"
    assert run_python(code, NUMBA_CACHE_DIR=tmp_path).strip() == "1861"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_kernel_is_cached_on_disk_and_says_when_it_compiles(tmp_path):
    code = """
    import io, sys, numba.core.caching, numpy as np
    from unittest import mock
    from qiskit_flagsynth.circuit.peephole import _has_zero_rotation as kernel
    from qiskit_flagsynth.linalg import jit

    def run():
        # Each call starts afresh, as a new process would.
        compiled, on_disk = jit._dispatcher.__wrapped__(kernel.__wrapped__)
        print(on_disk, compiled(np.zeros((1, 4))))

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    sys.stderr = Terminal()
    locator = numba.core.caching._CacheLocator
    with mock.patch.object(locator, "ensure_cache_path", side_effect=PermissionError):
        run()
    run()
    run()
    print(sys.stderr.getvalue().count("compiling kernels"))
    """
    printed = run_python(code, NUMBA_CACHE_DIR=tmp_path).splitlines()
    assert printed == ["False True", "False True", "True True", "1"]


def digest():
    """A hash of the circuits for one member of each family."""
    state = hashlib.sha256()
    for index, family in enumerate(FAMILIES):
        circuit = synth_unitary(member(family, 2 + index % 3, index, 1e-13 * (index % 2)))
        gates = [(item.name, item.params, [q._index for q in item.qubits]) for item in circuit.data]
        state.update(repr((gates, circuit.global_phase)).encode())
    return state.hexdigest()


def test_interpreted_and_compiled_kernels_give_the_same_bits():
    root = families.__file__.removesuffix("tests/families.py")
    code = "from tests.linalg.test_jit import digest; print(digest())"
    assert run_python(code, NUMBA_DISABLE_JIT=1, PYTHONPATH=root).strip() == digest()


@pytest.mark.slow
def test_compiling_says_so_on_a_terminal_and_after_precompile_nothing_is_left(tmp_path):
    code = """
    import io, sys, qiskit_flagsynth as fs
    from qiskit.quantum_info import random_statevector, random_unitary
    class Terminal(io.StringIO):
        def isatty(self):
            return True
    sys.stderr = Terminal()
    {}
    print(sys.stderr.getvalue().count("compiling kernels"))
    """
    assert run_python(code.format("fs.precompile()"), NUMBA_CACHE_DIR=tmp_path).strip() == "1"
    jobs = [
        "fs.synth_unitary(random_unitary(128))",
        "fs.synth_state(random_statevector(128), method='auto')",
        "fs.synth_phase_gradient(random_unitary(8), bits=4)",
        "fs.synth_unitary(random_unitary(16), connectivity='line')",
    ]
    assert run_python(code.format("; ".join(jobs)), NUMBA_CACHE_DIR=tmp_path).strip() == "0"


def test_a_faulty_cache_only_costs_time_and_is_repaired(tmp_path):
    code = """
    import errno, os, pathlib, numba.core.caching, numpy as np
    from unittest import mock
    from qiskit_flagsynth.linalg import jit
    from qiskit_flagsynth.circuit.peephole import _has_zero_rotation as kernel

    def is_loaded(dtype=float):
        # Each call starts afresh, as a new process would.
        compiled = jit._dispatcher.__wrapped__(kernel.__wrapped__)[0]
        assert compiled(np.zeros((1, 4), dtype)) and not compiled(np.ones((1, 4), dtype))
        return bool(compiled.stats.cache_hits)

    def files(pattern):
        return list(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob(pattern))

    with mock.patch("os.replace", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        assert not is_loaded()
    assert not files("*.nb*")
    assert [is_loaded(), is_loaded()] == [False, True]
    for pattern, damage in [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:500] + bytes(2000) + data[2500:]),
    ]:
        (path,) = files(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert [is_loaded(), is_loaded()] == [False, True], pattern

    # The index may point at the code for another signature.
    stale = files("*.nbc")[0].read_bytes()
    assert not is_loaded(np.float32)
    for path in files("*.nbc"):
        path.write_bytes(stale)
    print(is_loaded(np.float32), is_loaded(np.float32))
    """
    assert run_python(code, NUMBA_CACHE_DIR=tmp_path).split() == ["False", "True"]
