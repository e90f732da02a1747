"""The numerical method on the matrices that it finds hard."""

import numpy as np
from scipy.linalg import expm

from benchmarks import workloads
from benchmarks.measure import cx, gaussian, timed
from qiskit_flagsynth import synth_unitary


def hard_blocks():
    for qubits in (3, 4):
        dense = gaussian(2**qubits, 2**qubits)
        dense = (dense + dense.conj().T) / np.linalg.norm(dense + dense.conj().T, 2)
        for name, hamiltonian in {
            "dense": dense,
            "Heisenberg": workloads.hamiltonian("Heisenberg", qubits),
        }.items():
            row = {"CX (seconds)": f"{qubits} qubits, {name}"}
            for time in (0.3, 1e-2, 1e-4):
                circuit, seconds = timed(
                    synth_unitary, expm(-1j * time * hamiltonian), method="auto"
                )
                row[f"t = {time:g}"] = f"{cx(circuit)} ({float(f'{seconds:.1g}'):g})"
            yield row
