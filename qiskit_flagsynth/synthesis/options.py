"""Where pickles of version 0.1 look for a gate's options."""

from qiskit_flagsynth.inputs.options import Options

__all__ = ["Options"]
