"""Writing the networks of some stretches, and the instructions between them, as a circuit."""

import functools
import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import QuantumRegister

from qiskit_flagsynth.circuit.conversion import instruction_maker
from qiskit_flagsynth.circuit.instructions import append_unchecked
from qiskit_flagsynth.synthesis.pauli.search import Network
from qiskit_flagsynth.synthesis.pauli.writing import NamedGate, network_gates, without_permutation
from qiskit_flagsynth.transpiler.strategies.base import Proposal
from qiskit_flagsynth.transpiler.strategies.pauli_reading import Stretch


def unplaced_proposal(
    circuit: QuantumCircuit,
    stretches: Sequence[Stretch],
    networks: Sequence[Network],
    members: Sequence[int],
) -> Proposal:
    """Return all-to-all networks on the circuit's own qubits, of which none moves.

    Args:
        members: The circuit's qubits that the rotations act on.
    """
    result, phases = circuit.copy_empty_like(), []
    for stretch, network in zip(stretches, networks, strict=True):
        gates, phase = network_gates(stretch.rotations, network)
        gates = without_permutation(gates, network)
        _append_gates(result, gates, members)
        _append_kept(result, stretch, range(circuit.num_qubits))
        phases += [phase, *stretch.rotations.phases]
    result.global_phase = _total(phases)
    return Proposal(result)


def placed_proposal(
    circuit: QuantumCircuit,
    stretches: Sequence[Stretch],
    networks: Sequence[Network],
    members: Sequence[int],
    patch: Sequence[int],
    layout: Sequence[int],
) -> Proposal:
    """Return networks on a device.

    Args:
        members: The virtual qubits that the rotations act on.
        patch: The physical qubit for each of the networks' places.
        layout: The physical qubit on which each virtual one starts. The circuit's come first, and
            then the idle ones that fill the device.
    """
    result, phases = _empty_on_device(circuit, len(layout)), []
    physical = list(layout)
    for stretch, network in zip(stretches, networks, strict=True):
        gates, phase = network_gates(stretch.rotations, network)
        _append_gates(result, gates, patch)
        for member, place in zip(members, network.last_places, strict=True):
            physical[member] = patch[place]
        _append_kept(result, stretch, physical)
        phases += [phase, *stretch.rotations.phases]
    result.global_phase = _total(phases)
    permutation = [last for _, last in sorted(zip(layout, physical, strict=True))]
    return Proposal(result, list(layout[: circuit.num_qubits]), permutation)


def _empty_on_device(circuit: QuantumCircuit, qubits: int) -> QuantumCircuit:
    """Return a circuit on a device's qubits, with all that is classical in another."""
    result = QuantumCircuit(
        QuantumRegister(qubits, "q"),
        circuit.clbits,
        *circuit.cregs,
        name=circuit.name,
        metadata=circuit.metadata,
        inputs=circuit.iter_input_vars(),
        captures=circuit.iter_captures(),
    )
    for variable in circuit.iter_declared_vars():
        result.add_uninitialized_var(variable)
    for duration in circuit.iter_declared_stretches():
        result.add_stretch(duration)
    return result


def _append_gates(circuit: QuantumCircuit, gates: list[NamedGate], qubits: Sequence[int]) -> None:
    wires, maker = [circuit.qubits[qubit] for qubit in qubits], functools.cache(instruction_maker)

    @functools.cache
    def fixed(name: str, places: tuple[int, ...]) -> Any:
        return maker(name)([wires[place] for place in places], ())

    append_unchecked(
        circuit,
        (
            maker(name)([wires[places[0]]], angles) if angles else fixed(name, places)
            for name, places, angles in gates
        ),
    )


def _append_kept(circuit: QuantumCircuit, stretch: Stretch, physical: Sequence[int]) -> None:
    for item, qubits in stretch.kept:
        wires = [circuit.qubits[physical[qubit]] for qubit in qubits]
        append_unchecked(circuit, [item.replace(qubits=wires)])


def _total(phases: list[Any]) -> Any:
    """Return the sum of some numbers and expressions."""
    number = math.fsum(phase for phase in phases if isinstance(phase, float))
    # Adding in pairs keeps the expression shallow, and the time for a long sum nearly linear.
    terms = [number, *(phase for phase in phases if not isinstance(phase, float))]
    while len(terms) > 1:
        terms = [
            sum(terms[index + 1 : index + 2], terms[index]) for index in range(0, len(terms), 2)
        ]
    return terms[0]
