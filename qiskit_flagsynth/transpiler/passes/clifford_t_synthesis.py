"""The pass that takes a whole circuit to Clifford+T gates."""

from collections.abc import Collection
from typing import Unpack

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_flagsynth.runtime.arguments import fraction, names_or_none
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.options import Options, PassKeywords, takes_options
from qiskit_flagsynth.transpiler.lowering.basis import checked_basis
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class CliffordTSynthesis(TransformationPass):
    """Take a bound circuit to Clifford+T gates, within ``epsilon`` in the spectral norm.

    Measurements, resets, barriers and control flow stay where they are. The bound holds for the
    whole circuit, with a ``while`` loop counted once, and is put in ``metadata["error_bound"]``.

    Args:
        epsilon: The error allowed, global phase included.
        method: As in `synth_unitary`, for the matrices in the circuit.
        basis_gates: As in `synth_clifford_t`.
        qubits_initially_zero: The circuit starts in ``|0…0⟩``, so that the bound need only hold
            there for the qubits that begin with a state preparation.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_flagsynth import CliffordTSynthesis
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.rzz(0.3, 0, 1)
        >>> circuit.measure_all()
        >>> CliffordTSynthesis(1e-3)(circuit).metadata["error_bound"] <= 1e-3
        True
    """

    @takes_options()
    def __init__(
        self,
        epsilon: float,
        *,
        method: str = "auto",
        basis_gates: Collection[str] | None = None,
        qubits_initially_zero: bool = True,
        **options: Unpack[PassKeywords],
    ) -> None:
        super().__init__()
        self._epsilon, self._options = fraction(epsilon, "epsilon"), Options(method, **options)
        self._basis = checked_basis(names_or_none(basis_gates, "basis_gates"))
        self._zero = qubits_initially_zero

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit in Clifford+T gates."""
        check_finite_angles(dag)
        return to_clifford_t(
            dag,
            self._epsilon,
            self._options,
            TargetProfile(),
            basis=self._basis,
            initially_zero=self._zero,
        )
