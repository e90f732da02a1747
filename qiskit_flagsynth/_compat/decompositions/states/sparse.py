"""An old path that pickles name."""

from qiskit_flagsynth.synthesis.states.exact.sparse import Sparse

__all__ = ["Sparse"]
