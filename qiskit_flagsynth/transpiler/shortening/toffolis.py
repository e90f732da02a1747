"""Pairing Toffoli gates, so that each may leave a phase that the other takes back.

A Toffoli gate takes 6 CX. It takes 4 if it may add a phase that depends on its controls, and 3 if
the phase may depend on its target too (Maslov, arXiv:1508.03273). In a sum over paths, such a phase
depends only on the values that the qubits hold. So a later gate that meets the same values can undo
it, whatever stands between the two.

A value is written as a set of variables to be added modulo 2. Each product of two values is a
variable, and so is the output of any gate that does not map basis states to basis states.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence

from qiskit_flagsynth.transpiler.shortening.reading import Item
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

_Value = frozenset[int]

_ONE = frozenset([0])
_DIAGONAL = {"cz", "ccz", "cp", "cu1", "crz", "rzz", "cs", "csdg"}
# A value of more variables is replaced by a new one, which keeps the time linear.
_MAX_TERMS = 64
# The gates between the two H gates on the target. A number stands for a CX from that control.
_THREE_CX = ("t", 1, "tdg", 0, "t", 1, "tdg")
_FOUR_CX = (0, *_THREE_CX)
_INVERSES: dict[str | int, str] = {"t": "tdg", "tdg": "t"}


def with_paired_toffolis(items: Sequence[Item]) -> list[Item] | None:
    """Return the gates with each pair of Toffoli gates made cheaper, or None if there is none."""
    replaced = paired_toffolis(items)
    if not replaced:
        return None
    return [new for index, item in enumerate(items) for new in replaced.get(index, [item])]


def paired_toffolis(items: Sequence[Item]) -> dict[int, list[Item]]:
    """Return the gates that replace each Toffoli gate of a pair, by its index."""
    inputs, replaced = dict(_toffoli_inputs(items)), dict[int, list[Item]]()
    for steps in (_THREE_CX, _FOUR_CX):
        waiting: dict[Hashable, int] = {}
        for index, (first, second, before, after) in inputs.items():
            if index in replaced:
                continue
            controls, uses_target = frozenset([first, second]), steps is _THREE_CX
            earlier = waiting.pop((controls, before if uses_target else None), None)
            if earlier is None:
                waiting[controls, after if uses_target else None] = index
                continue
            a, b, target = items[index].qubits
            in_order = (a, b, target) if inputs[earlier][0] == first else (b, a, target)
            replaced[earlier] = _relative_phase_toffoli(steps, items[earlier].qubits)
            undone = [_INVERSES.get(step, step) for step in reversed(steps)]
            replaced[index] = _relative_phase_toffoli(undone, in_order)
    return replaced


def _toffoli_inputs(items: Sequence[Item]) -> Iterator[tuple[int, tuple[_Value, ...]]]:
    """Yield each Toffoli gate's index, and the values of its controls, its input and its output."""
    fresh = (frozenset([variable]) for variable in itertools.count(1))
    values: dict[int, _Value] = {}
    products: dict[frozenset[_Value], _Value] = {}
    for index, (name, qubits, _, matrix) in enumerate(items):
        held = [values[q] if q in values else values.setdefault(q, next(fresh)) for q in qubits]
        if name in _DIAGONAL or not qubits or (matrix is not None and abs(matrix[1, 0]) == 0):
            continue
        if name == "ccx":
            held[2], before = (
                held[2] ^ products.setdefault(frozenset(held[:2]), next(fresh)),
                held[2],
            )
            yield index, (held[0], held[1], before, held[2])
        elif name in ("x", "y", "cx", "cy"):
            held[-1] ^= held[0] if len(qubits) == 2 else _ONE
        elif name == "swap":
            held.reverse()
        else:
            controls = getattr(STANDARD_GATES.get(name), "num_ctrl_qubits", 0)
            held[controls:] = (next(fresh) for _ in qubits[controls:])
        for qubit, value in zip(qubits, held, strict=True):
            values[qubit] = value if len(value) <= _MAX_TERMS else next(fresh)


def _relative_phase_toffoli(steps: Sequence[str | int], qubits: Sequence[int]) -> list[Item]:
    return [
        Item("cx", (qubits[step], qubits[2]))
        if isinstance(step, int)
        else Item(step, (qubits[2],), (), STANDARD_GATES[step].to_matrix())
        for step in ("h", *steps, "h")
    ]
