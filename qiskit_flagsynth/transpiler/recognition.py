"""The name under which pickles of version 0.2 hold a `MatchedUnitaryGate`."""

from qiskit_flagsynth.transpiler.matching.recognition import MatchedUnitaryGate

Recognised = MatchedUnitaryGate
