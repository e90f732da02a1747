"""An old path that pickles name."""

from qiskit_flagsynth.synthesis.states.inputs.simulation import Origin

__all__ = ["Origin"]
