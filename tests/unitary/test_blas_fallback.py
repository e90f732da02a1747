"""The fitter, with a SciPy whose BLAS it cannot call by address."""

import ctypes

import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import cython_blas, cython_lapack

import qiskit_flagsynth as fs
from qiskit_flagsynth.fitting import blas, problem
from tests.checks import close
from tests.families import haar

WIDE = b"void (char *, int64_t *, __pyx_t_5scipy_6linalg_13cython_lapack_d *, int64_t *, int64_t *)"


def test_the_shortcut_is_taken_for_32_bit_integers():
    declared = "(char *, int *," in repr(cython_lapack.__pyx_capi__["dpotrf"])
    assert (blas.addresses() is not None) == declared


@pytest.mark.parametrize("change", ["64-bit integers", "no exports"])
def test_the_fallback_meets_the_lower_bound(monkeypatch, request, change):
    if change == "no exports":
        monkeypatch.delattr(cython_blas, "__pyx_capi__")
    else:
        signature = ctypes.PYFUNCTYPE(
            ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
        )
        capsule = signature(("PyCapsule_New", ctypes.pythonapi))(1, WIDE, None)
        monkeypatch.setitem(cython_lapack.__pyx_capi__, "dpotrf", capsule)
    problem._kernel.cache_clear()
    request.addfinalizer(problem._kernel.cache_clear)
    assert blas.addresses() is None
    circuit = fs.synth_unitary(haar(3), method="brick_wall")
    close(Operator(circuit).data, haar(3))
    assert fs.count_resources(circuit).cx == 14
