"""Turning a program of lookups into gates, on registers that all lookups share.

Each lookup loads its words by a QROM, adds them into the phase gradient register, and uncomputes
the QROM, by measurement or by running it backwards. See the appendix of arXiv:2603.20376.
"""

import math
from collections.abc import Collection, Sequence
from itertools import count

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import AncillaRegister, Qubit

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.phase_gradient.costs import Plan
from qiskit_flagsynth.phase_gradient.gradient import add_into_gradient, gradient_state
from qiskit_flagsynth.phase_gradient.program import FLIP, Lookup, Program, Word
from qiskit_flagsynth.phase_gradient.qrom import Flip, Qrom
from qiskit_flagsynth.phase_gradient.signs import BANKS, Signs
from qiskit_flagsynth.phase_gradient.writer import Writer
from qiskit_flagsynth.tables.rows import NAMES, as_rows

# The Cliffords before and after an RZ that make it a rotation about another axis.
_BASES = {"": ([], []), "z": ([], []), "y": (["sdg", "h"], ["h", "s"]), "x": (["h"], ["h"])}


class Machine:
    """A gradient register, work qubits and classical bits, sized by a plan.

    Args:
        plan: The plan for every program that will be run.
        taken: Register names to avoid.
    """

    def __init__(self, plan: Plan, taken: Collection[str] = ()) -> None:
        def free(name: str) -> str:
            return next(n for n in (f"{name}{i or ''}" for i in count()) if n not in taken)

        self._plan = plan
        self.gradient = QuantumRegister(plan.bits, free("gradient"))
        work = AncillaRegister(plan.data_qubits + plan.scratch_qubits, free("work"))
        self._data, self._scratch = work[: plan.data_qubits], work[plan.data_qubits :]
        self.qregs, self.cregs = [self.gradient, work], []
        if plan.measured and plan.workload.lookups:
            # A lookup's signs depend on its address and on at most one target.
            widest = max(
                (
                    shape.address_bits + (shape.words > 1 or shape.bit_words > 0)
                    for shape in plan.workload.lookups
                ),
                default=0,
            )
            self._sign_bits = ClassicalRegister(BANKS << widest, free("sign"))
            self._outcomes = ClassicalRegister(max(plan.data_qubits, 1), free("outcome"))
            # Aer crashes on a stored bit above the highest measured one, so the signs come first.
            self.cregs = [self._sign_bits, self._outcomes]

    def gradient_preparation(self, wanted: bool) -> QuantumCircuit:
        """Return the gradient state's circuit, which is empty if unwanted or no adder uses it."""
        bits = self._plan.bits
        return (
            gradient_state(bits) if wanted and self._plan.workload.adders else QuantumCircuit(bits)
        )

    def run(self, program: Program, system: Sequence[Qubit]) -> tuple[Writer, float]:
        """Return the instructions and the global phase of a program on these qubits."""
        out = Writer(self._outcomes[0] if self.cregs else None)
        signs = Signs(out, self._sign_bits[:]) if self.cregs else None
        for kind, target, control, _ in [] if program.gates is None else as_rows(program.gates):
            out.gate(NAMES[kind], *(system[qubit] for qubit in dict.fromkeys([control, target])))
        for lookup in program.lookups:
            self._look_up(out, signs, lookup, system)
        if signs is not None and signs.num_qubits:
            one_hot = self._data[: 1 << self._plan.one_hot_bits(signs.num_qubits)]
            signs.correct(one_hot, self._scratch)
        # Adding v or its complement -v - 1 is half a step short of ±(v + ½).
        rotations = sum(
            word.axis in ("x", "y", "z") for lookup in program.lookups for word in lookup.words
        )
        return out, program.phase + rotations * math.pi / 2**self._plan.bits

    def _look_up(
        self, out: Writer, signs: Signs | None, lookup: Lookup, system: Sequence[Qubit]
    ) -> None:
        address = [system[qubit] for qubit in lookup.address]
        table, columns = self._table(lookup)
        flips: list[Flip] = []
        for word, place in zip(lookup.words, columns, strict=True):
            if (
                signs is None
                or word.axis in ("", FLIP)
                or word.target < 0
                or not signs.depend_on(system[word.target])
            ):
                continue
            if word.is_last or word.axis != "z":
                differ = signs.differences(system[word.target], address, len(flips))
                flips.append(
                    Flip(
                        range(place.stop, place.stop + 1)
                        if word.is_last and not word.is_bit
                        else place,
                        differ,
                    )
                )
        width = table.shape[1]
        starts = range(0, self._plan.rows_for(lookup.shape) * width, width)
        qrom = Qrom(
            table, flips, address, [self._data[s : s + width] for s in starts], self._scratch
        )
        qrom.load(out)
        for word, place in zip(lookup.words, columns, strict=True):
            self._apply(out, word, self._data[place.start : place.stop], system)
            if word.axis == FLIP and signs is not None:
                signs.flip(system[word.target], address, word.angles)
            if word.is_last and signs is not None:
                if not word.is_bit:
                    out.gate("cz", self._data[place.stop], system[word.target])
                signs.forget(system[word.target])
        if signs is None or not (address or signs.num_qubits):
            qrom.unload(out)
        else:
            signs.uncompute_by_measurement(qrom, self._outcomes[:])

    def _table(self, lookup: Lookup) -> tuple[Array, list[range]]:
        """Return the bits of each address, and where each word's are.

        The last word on a target is followed by a column for the sign correction of that target.
        """
        bits, shape = self._plan.bits, lookup.shape
        table = np.zeros((1 << shape.address_bits, self._plan.width(shape)), bool)
        columns, start = [], 0
        for word in lookup.words:
            width, values = (
                (1, word.angles) if word.is_bit else (bits - 1 + word.wide, word.integers(bits))
            )
            table[:, start : start + width] = values[:, None] >> np.arange(width) & 1
            columns.append(range(start, start + width))
            start += width + (word.is_last and not word.is_bit and self._plan.measured)
        return table, columns

    def _apply(
        self, out: Writer, word: Word, qubits: Sequence[Qubit], system: Sequence[Qubit]
    ) -> None:
        """Add a loaded word to the gradient, negated if a rotation's target is ``|1⟩``."""
        if word.is_bit:
            marked = [system[word.target]] if word.target >= 0 else []
            out.gate("cx" if word.axis == FLIP else "c" * len(marked) + "z", qubits[0], *marked)
            return
        target, (before, after) = system[word.target], _BASES[word.axis]
        negated = qubits if word.axis else []
        for name in before:
            out.gate(name, target)
        out.fan_out("x", target, negated)
        add_into_gradient(out, qubits, self.gradient[:], self._scratch)
        out.fan_out("x", target, negated)
        for name in after:
            out.gate(name, target)
