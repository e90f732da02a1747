"""The numerical method."""

import numpy as np
from scipy.linalg import expm

from benchmarks import workloads
from benchmarks.measure import at_its_best, cx, error, gaussian, haar, installed, isolated, timed
from benchmarks.peers import bqskit_circuit
from qiskit_flagsynth import synth_unitary

BQSKIT_SECONDS = 600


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


def _bqskit(qubits):
    return timed(bqskit_circuit, haar(qubits))


def beside_bqskit():
    synth_unitary(haar(3), method="brick_wall")
    for qubits in (3, 4):
        runs = {"`brick_wall`": timed(synth_unitary, haar(qubits), method="brick_wall")}
        if installed("bqskit"):
            done = isolated(_bqskit, qubits, timeout=BQSKIT_SECONDS)
            runs["BQSKit"] = done[0] if done else (None, f"stopped at {BQSKIT_SECONDS}")
        for tool, (circuit, seconds) in runs.items():
            yield {
                "Qubits": qubits,
                "Tool": tool,
                "CX": circuit and at_its_best(circuit)[0],
                "Error, phase aside": circuit and error(circuit, haar(qubits), up_to_phase=True),
                "Seconds": seconds,
            }
