"""The registers that all lookups of a circuit share, and running a program on them."""

import math
from collections.abc import Collection, Sequence
from itertools import count

import numpy as np
from qiskit import ClassicalRegister, QuantumRegister
from qiskit.circuit import AncillaRegister, Qubit

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.phase_gradient.costs import Plan
from qiskit_flagsynth.phase_gradient.gradient import add_into_gradient
from qiskit_flagsynth.phase_gradient.program import Lookup, Program, Word
from qiskit_flagsynth.phase_gradient.qrom import Flip, Qrom
from qiskit_flagsynth.phase_gradient.signs import BANKS, Signs
from qiskit_flagsynth.phase_gradient.writer import Writer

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
        if plan.measured:
            # A lookup's signs depend on its address and on at most one target.
            widest = max(shape.address_bits + (shape.words > 1) for shape in plan.workload.lookups)
            self._sign_bits = ClassicalRegister(BANKS << widest, free("sign"))
            self._outcomes = ClassicalRegister(plan.data_qubits, free("outcome"))
            # Aer crashes on a stored bit above the highest measured one, so the signs come first.
            self.cregs = [self._sign_bits, self._outcomes]

    def run(self, program: Program, system: Sequence[Qubit]) -> tuple[Writer, float]:
        """Return the instructions and the global phase of a program on these qubits."""
        out = Writer(self._outcomes[0] if self._plan.measured else None)
        signs = Signs(out, self._sign_bits[:]) if self._plan.measured else None
        for lookup in program.lookups:
            self._look_up(out, signs, lookup, system)
        if signs is not None and signs.num_qubits:
            one_hot = self._data[: 1 << self._plan.one_hot_bits(signs.num_qubits)]
            signs.correct(one_hot, self._scratch)
        # Adding v or its complement -v - 1 is half a step short of ±(v + ½).
        rotations = sum(bool(word.axis) for lookup in program.lookups for word in lookup.words)
        return out, program.phase + rotations * math.pi / 2**self._plan.bits

    def _look_up(
        self, out: Writer, signs: Signs | None, lookup: Lookup, system: Sequence[Qubit]
    ) -> None:
        address = [system[qubit] for qubit in lookup.address]
        table, columns = self._table(lookup)
        flips: list[Flip] = []
        for word, place in zip(lookup.words, columns, strict=True):
            if signs is None or not word.axis or not signs.depend_on(system[word.target]):
                continue
            if word.retires or word.axis != "z":
                differ = signs.differences(system[word.target], address, len(flips))
                flips.append(
                    Flip(range(place.stop, place.stop + 1) if word.retires else place, differ)
                )
        width = table.shape[1]
        starts = range(0, self._plan.rows_for(lookup.shape) * width, width)
        qrom = Qrom(
            table, flips, address, [self._data[s : s + width] for s in starts], self._scratch
        )
        qrom.load(out)
        for word, place in zip(lookup.words, columns, strict=True):
            self._apply(out, word, self._data[place.start : place.stop], system)
            if word.retires and signs is not None:
                out.gate("cz", self._data[place.stop], system[word.target])
                signs.forget(system[word.target])
        if signs is None:
            qrom.unload(out)
        else:
            signs.measure_away(qrom, self._outcomes[:])

    def _table(self, lookup: Lookup) -> tuple[Array, list[range]]:
        """Return the bits of each address, and where each word's are.

        A retiring word is followed by a column for the sign that it clears.
        """
        bits, shape = self._plan.bits, lookup.shape
        table = np.zeros((1 << shape.address_bits, self._plan.width(shape)), bool)
        columns, start = [], 0
        for word in lookup.words:
            width = bits - 1 + word.wide
            table[:, start : start + width] = word.integers(bits)[:, None] >> np.arange(width) & 1
            columns.append(range(start, start + width))
            start += width + (word.retires and self._plan.measured)
        return table, columns

    def _apply(
        self, out: Writer, word: Word, qubits: Sequence[Qubit], system: Sequence[Qubit]
    ) -> None:
        """Add a loaded word to the gradient, negated if a rotation's target is ``|1⟩``."""
        target, (before, after) = system[word.target], _BASES[word.axis]
        negated = qubits if word.axis else []
        for name in before:
            out.gate(name, target)
        out.fan_out("x", target, negated)
        add_into_gradient(out, qubits, self.gradient[:], self._scratch)
        out.fan_out("x", target, negated)
        for name in after:
            out.gate(name, target)
