"""An old path that pickles name."""

from qiskit_flagsynth.circuit.gates import Gates

__all__ = ["Gates"]
