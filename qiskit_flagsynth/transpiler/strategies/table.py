"""The strategies that the selector runs from optimization level 2."""

from collections.abc import Callable, Iterator

from qiskit import QuantumCircuit

from qiskit_flagsynth.transpiler.strategies import (
    embedding,
    parity_network,
    pauli_network,
    resynthesis,
    swap_network,
)
from qiskit_flagsynth.transpiler.strategies.base import Context, Proposal

#: Each strategy by the name under which it is reported and logged.
STRATEGIES: dict[str, Callable[[QuantumCircuit, Context], Iterator[Proposal]]] = {
    "pauli_network": pauli_network.propose,
    "embedding": embedding.propose,
    "resynthesis": resynthesis.propose,
    "swap_network": swap_network.propose,
    "parity_network": parity_network.propose,
}
