"""Whole transpiles, and the costs around the synthesis itself."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from qiskit import QuantumCircuit, transpile

from benchmarks.measure import IBM_BASIS, haar, holding, race
from qiskit_flagsynth import synth_unitary
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.structure.search import structured_gates

FIRST_USE = """
import time
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary
circuit = QuantumCircuit({0})
circuit.unitary(random_unitary(2**{0}, seed=0), circuit.qubits)
start = time.perf_counter()
transpile(circuit, basis_gates=["cx", "u"], unitary_synthesis_method="{1}")
print(time.perf_counter() - start)
"""


def _many(count, qubits, repeated=False):
    circuit, rng = QuantumCircuit(8), np.random.default_rng(0)
    for _ in range(count):
        circuit.unitary(haar(qubits, 0 if repeated else rng), rng.permutation(8)[:qubits].tolist())
    return circuit


def whole_transpiles():
    cases = {
        "One 9-qubit unitary": (holding(haar(9)), [0]),
        "1000 three-qubit unitaries": (_many(1000, 3), [0, 1, 2]),
        "5000 two-qubit unitaries": (_many(5000, 2), [0, 1, 2]),
        "One two-qubit unitary 5000 times": (_many(5000, 2, repeated=True), [0]),
    }
    for name, (circuit, levels) in cases.items():
        for basis, level in (
            (basis, level) for basis in (IBM_BASIS, ["cx", "u"]) for level in levels
        ):
            run = partial(transpile, circuit, basis_gates=basis, optimization_level=level)
            ours, theirs = race(partial(run, unitary_synthesis_method="flag"), run)
            yield {
                "Circuit": name,
                "Basis": ", ".join(basis),
                "Level": level,
                "Seconds": ours,
                "Default method": theirs,
                "Ratio": round(ours / theirs, 2),
            }


def overheads():
    def first_use(qubits, method, cache):
        command = [sys.executable, "-c", FIRST_USE.format(qubits, method)]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))

    with tempfile.TemporaryDirectory() as cache:
        for qubits, state in ((5, "nothing cached"), (6, "nothing cached"), (6, "kernels cached")):
            yield {
                "What": f"First transpile of {qubits} qubits, {state}",
                "Seconds": first_use(qubits, "flag", cache),
                "Beside": f"{first_use(qubits, 'default', cache):.2g} s for the default method",
            }
    for qubits in (6, 8):
        matrix = haar(qubits)
        search, whole = race(
            partial(structured_gates, matrix, Recipe()), partial(synth_unitary, matrix)
        )
        yield {
            "What": f"Looking for structure in a generic {qubits}-qubit matrix",
            "Seconds": search,
            "Beside": f"{search / whole:.1%} of `synth_unitary`",
        }
