"""An old path that pickles name."""

from qiskit_flagsynth.runtime.limits import Limit

__all__ = ["Limit"]
