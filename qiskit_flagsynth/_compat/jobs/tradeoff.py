"""An old path that pickles name."""

from qiskit_flagsynth.synthesis.matrices.tradeoff import Approximation

__all__ = ["Approximation"]
