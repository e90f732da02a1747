"""The module in which pickles written by version 0.1 look for `Options`."""

from qiskit_flagsynth.runtime.options import Options

__all__ = ["Options"]
