"""The numerical method."""

import numpy as np
from qiskit.quantum_info import Operator

from benchmarks.measure import at_its_best, cx, error, haar, installed, isolated, timed
from benchmarks.peers import bqskit_circuit
from qiskit_flagsynth import estimate_unitary, synth_flag, synth_unitary

BQSKIT_SECONDS = 600


def _solve(kind, matrix, block):
    options = {"method": "brick_wall", "block_qubits": block}
    if kind == "flag":
        return synth_flag(matrix, **options)
    return synth_unitary(matrix, **options), np.ones(len(matrix))


def convergence():
    _solve("unitary", haar(3), 3)
    cases = [
        ("unitary", 3, 3, 1000),
        ("flag", 3, 3, 1000),
        ("unitary", 4, 4, 100),
        ("flag", 4, 4, 100),
    ]
    cases += [
        ("unitary", 5, 4, 5),
        ("unitary", 6, 4, 2),
        ("unitary", 7, 3, 1),
        ("unitary", 5, 5, 2),
    ]
    for kind, qubits, block, count in cases:
        least = estimate_unitary(qubits, method="brick_wall", block_qubits=block).cx
        least = {3: 13, 4: 58}[qubits] if kind == "flag" else least
        runs = []
        for seed in range(count):
            matrix = haar(qubits, seed)
            (circuit, diagonal), seconds = timed(_solve, kind, matrix, block)
            worst = np.abs(diagonal[:, None] * Operator(circuit).data - matrix).max()
            runs.append((cx(circuit), seconds, worst))
        counts, times, errors = np.array(runs).T
        yield {
            "Job": f"{qubits}-qubit {kind}",
            "Block": block,
            "Least CX": least,
            "Reached": f"{np.count_nonzero(counts == least)} of {count}",
            "Most CX": int(counts.max()),
            "Mean seconds": times.mean(),
            "Worst error": f"{errors.max():.0e}",
        }


def _bqskit(qubits):
    return timed(bqskit_circuit, haar(qubits))


def beside_bqskit():
    _solve("unitary", haar(3), 3)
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
