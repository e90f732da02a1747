"""An old path that pickles name."""

from qiskit_flagsynth.runtime.options import Options, _Pinned, _Unnamed

__all__ = ["Options", "_Pinned", "_Unnamed"]
