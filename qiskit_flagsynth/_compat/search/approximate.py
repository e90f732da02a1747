"""An old path that pickles name."""

from qiskit_flagsynth.runtime.limits import Tradeoff

__all__ = ["Tradeoff"]
