"""Splitting a circuit into regions of plain gates, and the operations that stay between them."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Store

from qiskit_flagsynth.transpiler.shortening.reading import Item


@dataclass
class Region:
    """Gates that can be changed together, and the operations that follow them."""

    instructions: list[CircuitInstruction] = field(default_factory=list)
    #: The same gates, opened.
    items: list[Item] = field(default_factory=list)
    fixed: list[CircuitInstruction] = field(default_factory=list)

    def compact(self, *, elides_swaps: bool) -> tuple[list[int], list[Item], list[tuple[int, int]]]:
        """Return the qubits in use, the gates renumbered to those, and swaps that follow them.

        With ``elides_swaps`` all swap gates move to the end, by renaming the qubits behind them.
        """
        qubits = sorted({qubit for item in self.items for qubit in item.qubits})
        held, items = {qubit: place for place, qubit in enumerate(qubits)}, []
        for item in self.items:
            if elides_swaps and item.name == "swap":
                first, second = item.qubits
                held[first], held[second] = held[second], held[first]
            else:
                items.append(item._replace(qubits=tuple(held[qubit] for qubit in item.qubits)))
        swaps, contents = [], list(range(len(qubits)))
        for place, qubit in enumerate(qubits):
            if contents[place] != held[qubit]:
                other = contents.index(held[qubit])
                contents[place], contents[other] = contents[other], contents[place]
                swaps.append((place, other))
        return qubits, items, swaps


def split_into_regions(
    circuit: QuantumCircuit, read: Callable[[CircuitInstruction, Sequence[int]], list[Item] | None]
) -> list[Region]:
    """Return regions in time order, with each gate in the earliest one that it can be in.

    ``read`` opens an instruction on some qubits, or returns None for one that has to stay.
    """
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    # Region k has the time 2k, and what follows it has 2k + 1.
    regions, times = [Region()], dict[Hashable, int]()
    for instruction in circuit.data:
        qubits = [index[qubit] for qubit in instruction.qubits]
        items = read(instruction, qubits)
        wires: list[Hashable] = [*qubits]
        # Conditions and variables are not listed among an instruction's bits, so all that is
        # classical keeps its order.
        if items is None and not instruction.is_standard_gate():
            is_store = isinstance(instruction.operation, Store)
            wires += [None] * (
                is_store or instruction.is_control_flow() or bool(instruction.clbits)
            )
        time = max((times.get(wire, 0) for wire in wires), default=0)
        time = time | 1 if items is None else 2 * math.ceil(time / 2)
        times.update(dict.fromkeys(wires, time))
        regions += [Region()] * (time // 2 == len(regions))
        if items is None:
            regions[time // 2].fixed.append(instruction)
        else:
            regions[time // 2].instructions.append(instruction)
            regions[time // 2].items += items
    return regions
