"""The synthesis of Qiskit's ``PauliEvolutionGate`` to a fidelity or a depth."""

import functools
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import EvolutionSynthesis

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.runtime.arguments import integer
from qiskit_flagsynth.runtime.limits import checked_fidelity
from qiskit_flagsynth.runtime.workers import Workers
from qiskit_flagsynth.synthesis.evolution.selection import evolution_gates
from qiskit_flagsynth.synthesis.evolution.terms import Exponent, checked_exponent
from qiskit_flagsynth.synthesis.matrices.tradeoff import Approximation


@dataclass(frozen=True)
class EvolutionRequest:
    """Checked arguments. Two requests are equal if they give the same circuits."""

    fidelity: float | None
    max_depth: int | None
    workers: Workers = field(compare=False)
    progress: bool = field(compare=False)

    @staticmethod
    def checked(fidelity: Any, max_depth: Any, executor: Any, progress: bool) -> "EvolutionRequest":
        """Return the request for what a user passed in."""
        if fidelity is None and max_depth is None:
            raise ValueError("Give fidelity, max_depth or both, to say how good a circuit must be.")
        return EvolutionRequest(
            None if fidelity is None else checked_fidelity(fidelity),
            None if max_depth is None else integer(max_depth, "max_depth", 0),
            Workers(executor),
            progress,
        )

    def solve(self, exponent: Exponent) -> Approximation:
        """Return the gates of an evolution."""
        return evolution_gates(exponent, self.fidelity, self.max_depth, self.workers, self.progress)

    def circuit(self, hamiltonian: Any, time: Any, *, remember: bool) -> QuantumCircuit:
        """Return the circuit of an evolution. That for the opposite time is exactly its inverse."""
        terms, constant, qubits = checked_exponent(hamiltonian, time)
        sign = -1 if terms and terms[0].coefficient < 0 else 1
        forwards = Exponent(tuple(term.scaled(sign) for term in terms), sign * constant, qubits)
        gates, reached = _remembered(self, forwards) if remember else self.solve(forwards)
        return to_circuit(gates if sign > 0 else gates.inverse(), qubits, {"fidelity": reached})


# The transpiler asks for one gate several times, and through copies of it.
_remembered = functools.lru_cache(16)(EvolutionRequest.solve)


class FlagEvolution(EvolutionSynthesis):
    """Build a ``PauliEvolutionGate`` by `synth_evolution`, in place of a product formula.

    The limits apply to each gate, and its time must be bound before it is synthesised. The last 16
    results are remembered, so equal gates and their inverses are fitted once.

    QPY can store only Qiskit's own product formulas, and refuses a gate with this synthesis. Store
    the circuit after ``decompose`` or ``transpile``, or use pickle.

    Args:
        fidelity: See `synth_evolution`, also for the other arguments.

    Examples:
        >>> from qiskit.circuit.library import PauliEvolutionGate
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_flagsynth import FlagEvolution
        >>> hamiltonian = SparsePauliOp(["ZZ", "XI", "IX"])
        >>> gate = PauliEvolutionGate(hamiltonian, 5.0, synthesis=FlagEvolution(fidelity=0.999))
        >>> gate.definition.count_ops()["cx"]
        2
    """

    def __init__(
        self,
        *,
        fidelity: float | None = None,
        max_depth: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> None:
        self._request = EvolutionRequest.checked(fidelity, max_depth, executor, progress)

    @property
    def fidelity(self) -> float | None:
        """The least process fidelity of each gate's circuit."""
        return self._request.fidelity

    @property
    def max_depth(self) -> int | None:
        """The most layers of CX gates in each gate's circuit."""
        return self._request.max_depth

    def synthesize(self, evolution: PauliEvolutionGate) -> QuantumCircuit:
        """Return the gate's circuit, with its fidelity in ``metadata["fidelity"]``."""
        return self._request.circuit(evolution.operator, evolution.time, remember=True)

    @property
    def settings(self) -> dict[str, Any]:
        """Not available, so that QPY fails when it writes a file and not when it reads it."""
        raise NotImplementedError(
            "QPY cannot load a PauliEvolutionGate whose synthesis is FlagEvolution. Decompose or "
            "transpile the circuit before you store it, or use pickle."
        )

    def __repr__(self) -> str:
        return f"FlagEvolution(fidelity={self.fidelity}, max_depth={self.max_depth})"
