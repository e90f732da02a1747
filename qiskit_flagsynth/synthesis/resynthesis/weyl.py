"""Qiskit's Weyl decomposition, as a circuit of RZZ gates."""

import math

import numpy as np
from qiskit.circuit.library import HGate, SXGate
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_flagsynth.fitting.ansatz import IDENTITY, RZZ
from qiskit_flagsynth.fitting.bricks import BrickCircuit
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.tolerances import EXACT, vanishes

#: The gates that take X, Y and Z to Z.
TO_Z = {"x": HGate().to_matrix(), "y": SXGate().to_matrix(), "z": IDENTITY}


def rzz_circuit(matrix: Array) -> BrickCircuit | None:
    """Return a two-qubit matrix in at most three RZZ gates, or None if that is not accurate."""
    try:
        weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    except QiskitError:
        return None
    circuit = BrickCircuit.empty(2, RZZ)
    circuit.phase = math.remainder(weyl.global_phase, math.tau)
    circuit.gate(0, weyl.K2r)
    circuit.gate(1, weyl.K2l)
    for basis, angle in zip(TO_Z.values(), (weyl.a, weyl.b, weyl.c), strict=True):
        if abs(angle) > EXACT:
            for qubit in range(2):
                circuit.gate(qubit, basis)
            circuit.entangle(0, 1, -2 * angle)
            for qubit in range(2):
                circuit.gate(qubit, adjoint(basis))
    circuit.gate(0, weyl.K1r)
    circuit.gate(1, weyl.K1l)
    return circuit if vanishes(circuit.apply(np.eye(4)) - matrix) else None
