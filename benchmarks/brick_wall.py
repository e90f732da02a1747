"""The numerical method."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from benchmarks import workloads
from benchmarks.measure import at_its_best, cx, error, gaussian, haar, installed, isolated, timed
from benchmarks.peers import bqskit_circuit
from qiskit_flagsynth import synth_unitary

BQSKIT_SECONDS = 600


SOLVES = """
import time
from scipy.stats import unitary_group
import qiskit_flagsynth as fs
for qubits, count in ((3, 200), (4, 30)):
    for solve in (fs.synth_unitary, fs.synth_flag):
        fs.synth_unitary(unitary_group.rvs(128, random_state=0))
        solve(unitary_group.rvs(2**qubits, random_state=count), method="brick_wall")
        matrices = [unitary_group.rvs(2**qubits, random_state=seed) for seed in range(count)]
        start = time.perf_counter()
        for matrix in matrices:
            solve(matrix, method="brick_wall")
        print((time.perf_counter() - start) / count)
"""
FIRST_RELEASE = "e70a435"


def speed():
    """The mean time of a solve, beside that of the first release, which is taken from git."""
    root = Path(__file__).parent.parent
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(
            ["git", "archive", FIRST_RELEASE, "qiskit_flagsynth"], cwd=root
        )
        subprocess.run(["tar", "x"], input=archive, cwd=old, check=True)
        runs = [
            subprocess.check_output([sys.executable, "-c", SOLVES], cwd=tree).split()
            for tree in (root, old)
        ]
    jobs = [f"{qubits}-qubit {kind}" for qubits in (3, 4) for kind in ("unitary", "flag")]
    for job, (ours, first) in zip(jobs, np.array(runs, float).T, strict=True):
        yield {
            "Job": job,
            "Mean seconds": ours,
            "Version 0.1": first,
            "Times as fast": round(first / ours, 1),
        }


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
