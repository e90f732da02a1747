"""Toffoli and qubit counts of phase gradient circuits, and the choice of QROM rows."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from qiskit_flagsynth.linalg.arrays import qubit_count


class LookupShape(NamedTuple):
    """What the cost of a lookup depends on."""

    address_bits: int
    #: The words that hold angles, each of which takes an adder.
    words: int
    #: How many of those store their top bit; see `Word.wide`.
    wide: int = 0
    #: How many of those are the last on their target; see `Word.is_last`.
    last_words: int = 0
    #: The further words that hold a single bit.
    bit_words: int = 0
    #: The highest addresses, which never occur and so are left out of the table.
    unused: int = 0
    #: The lookup writes a bit string onto fresh qubits, which can serve as the QROM's first row.
    writes_string: bool = False

    @property
    def lines(self) -> int:
        """The number of addresses in the table."""
        return 2**self.address_bits - self.unused


class ErasureShape(NamedTuple):
    """What the cost of erasing a sparse state's index depends on; see `erasure.py`."""

    index_bits: int
    leaves: int
    depth: int
    #: The controlled parities that clear the index without measurement.
    parities: int


@dataclass(frozen=True)
class Workload:
    """The parts of a circuit that take Toffoli gates."""

    lookups: Counter[LookupShape]
    #: The sign corrections, by their number of qubits.
    corrections: Counter[int] = field(default_factory=Counter)
    erasures: Counter[ErasureShape] = field(default_factory=Counter)
    #: The multi-controlled X gates, by their number of controls.
    mcx_gates: Counter[int] = field(default_factory=Counter)

    @functools.cached_property
    def main_bits(self) -> int:
        """The address bits of the largest lookups of rotations, for which ``rows`` is meant."""
        kinds = ([s.address_bits for s in self.lookups if s.words >= least] for least in (2, 1, 0))
        largest = max((shape.address_bits for shape in self.lookups), default=0)
        return max(*next(filter(None, kinds), [0]), largest - 1)

    @property
    def adders(self) -> int:
        """The number of rounded rotations and diagonals."""
        return sum(shape.words * count for shape, count in self.lookups.items())


def unitary_workload(qubits: int, real: bool = False) -> Workload:
    """Return 2ⁿ - 1 multiplexed flags and one diagonal, or as many RY multiplexers and signs."""
    last = LookupShape(qubits, 0, bit_words=1) if real else LookupShape(qubits, 1, wide=1)
    return Workload(
        Counter({LookupShape(qubits - 1, 2 - real): 2**qubits - 1, last: 1}), Counter([qubits])
    )


def multiplexer_workload(qubits: int, targets: int) -> Workload:
    """Return 2ᵐ - 1 multiplexed flags for m targets among the qubits, and one diagonal."""
    flags = Counter({LookupShape(qubits - 1, 2): 2**targets - 1, LookupShape(qubits, 1, wide=1): 1})
    return Workload(+flags, Counter([qubits]))


def isometry_workload(qubits: int, inputs: int, real: bool = False) -> Workload:
    """Return flags on the input qubits before and after the RY of each fresh qubit."""
    lookups = Counter(LookupShape(address, 1) for address in range(inputs, qubits))
    lookups.update({LookupShape(k, 2 - real): 2**inputs - 1 for k in range(inputs - 1, qubits)})
    lookups[LookupShape(qubits, 0, bit_words=1) if real else LookupShape(qubits, 1, wide=1)] += 1
    return Workload(lookups, Counter([qubits]))


def state_workloads(amplitudes: int, real: bool) -> list[Workload]:
    """Return each way to prepare a generic state on the first ``amplitudes`` basis states."""
    qubits = max(qubit_count(amplitudes), 1)

    def shape(address_bits: int, words: int, wide: int) -> LookupShape:
        lines = -(-amplitudes >> qubits - address_bits)
        return LookupShape(address_bits, words, wide, unused=2**address_bits - lines)

    *upper, last = (shape(address_bits, 1, 0) for address_bits in range(qubits))
    if real:
        endings = [[shape(qubits - 1, 1, 1)]]
    else:  # With no address, the phase word is a global phase.
        merged = shape(qubits - 1, 3, 1) if qubits > 1 else LookupShape(0, 2)
        endings = [[merged], [last, shape(qubits, 1, 1)]]
    return [
        Workload(Counter([*upper, *ending]), Counter(filter(None, [ending[-1].address_bits])))
        for ending in endings
    ]


def sparse_workloads(qubits: int, strings: int, real: bool) -> list[Workload]:
    """Like `state_workloads`, for random bit strings on any number of qubits."""
    if strings == 1:
        return [Workload(Counter())]
    index_bits, depth = qubit_count(strings), 0
    # Each test in the decision tree halves the strings, and leaves one bit fewer that varies.
    while strings > max(qubits - depth - 1, 2) << depth:
        depth += 1
    varying = min(qubit_count(strings >> depth) + 1, index_bits)
    erasure = ErasureShape(index_bits, 2**depth, depth, varying << depth if depth else 0)
    write = LookupShape(
        index_bits, 0, bit_words=qubits, unused=2**index_bits - strings, writes_string=True
    )
    return [
        Workload(dense.lookups + Counter([write]), erasures=Counter([erasure]))
        for dense in state_workloads(strings, real)
    ]


def _closing_shape(address_bits: int, rotations: int, real: bool) -> LookupShape:
    """Return the lookup that ends a site, which the next site's RY may share."""
    return (
        LookupShape(address_bits, rotations, bit_words=1)
        if real
        else LookupShape(address_bits, 1 + rotations, last_words=1)
    )


def mps_workload(registers: Sequence[int], real: bool = False) -> Workload:
    """Return the lookups of a chain whose bonds, both ends included, have these qubits."""
    lookups, words = _site_boundaries(registers, real), 2 - real
    for (before, after), count in Counter(pairwise(registers)).items():
        lookups[LookupShape(after, words)] += count * (2 ** min(before, after) - (after >= before))
        if after > before:
            lookups[LookupShape(before, words)] += count * (2**before - 1)
            lookups[LookupShape(after, 1)] += count
    return Workload(+lookups)


def block_sparse_workload(registers: Sequence[int], bins: Sequence[int], real: bool) -> Workload:
    """Like `mps_workload`, if each bond's sectors fit into bins of so many qubits."""
    lookups = _site_boundaries(registers, real)
    for (before, after), inner in zip(pairwise(registers), bins[1:], strict=True):
        if after < before:
            lookups[LookupShape(after, 0, bit_words=1)] += 2 * before - 1
            continue
        lookups[LookupShape(after, 2 - real)] += 2**inner - 1
        lookups[LookupShape(after, 0, bit_words=1)] += 2 * after - 1 - inner if inner < after else 0
    return Workload(+lookups)


def _site_boundaries(registers: Sequence[int], real: bool) -> Counter[LookupShape]:
    """Return the lookups that rotate each fresh physical qubit and close the site before."""
    ends = [
        _closing_shape(before, after >= before, real) for before, after in pairwise(registers[1:])
    ]
    return Counter([LookupShape(0, 1), *ends, _closing_shape(0, 0, real)])


def _select_toffolis(values: int) -> int:
    return max(values - 2, 0)


@dataclass(frozen=True)
class Plan:
    """The choices that fix a circuit's cost: precision, QROM rows and way of uncomputing."""

    workload: Workload
    bits: int
    rows: int
    measured: bool

    def width(self, shape: LookupShape) -> int:
        """Return the bits in one row of a lookup."""
        return (
            shape.words * (self.bits - 1)
            + shape.wide
            + shape.last_words * self.measured
            + shape.bit_words
        )

    def rows_for(self, shape: LookupShape) -> int:
        """Return a lookup's rows: ``rows`` for the main ones, and the best that fits for others."""
        if shape not in self._rows:
            self._rows[shape] = self._best_rows(shape)
        return self._rows[shape]

    @functools.cached_property
    def _rows(self) -> dict[LookupShape, int]:
        return {}

    def _best_rows(self, shape: LookupShape) -> int:
        if shape.words == 2 and shape.address_bits == self.workload.main_bits:
            return self.rows
        if shape.writes_string or shape.words > 1:
            most = self.rows
        else:
            most = self.rows * 2 * (1 if shape.words else self.bits - 1)
        choices = (2**power for power in range(min(most, 2**shape.address_bits).bit_length()))
        return min(choices, key=lambda rows: self._qrom_toffolis(shape, rows))

    def writes_in_place(self, shape: LookupShape, rows: int) -> bool:
        """Tell whether a lookup's first row is its output, and stays loaded."""
        return shape.writes_string and (self.measured or rows == 1)

    def _qrom_toffolis(self, shape: LookupShape, rows: int) -> int:
        select = _select_toffolis(-(-shape.lines // rows))
        swaps = (rows - 1) * self.width(shape)
        if self.measured:
            return select + swaps
        return 2 * select if self.writes_in_place(shape, rows) else 4 * select + 2 * swaps

    @functools.cached_property
    def data_qubits(self) -> int:
        """The qubits that words are loaded into."""
        rows = {shape: self.rows_for(shape) for shape in self.workload.lookups}
        return max(
            ((n - self.writes_in_place(s, n)) * self.width(s) for s, n in rows.items()), default=0
        )

    def one_hot_bits(self, qubits: int) -> int:
        """Return how many qubits of a sign correction are spread over the idle data qubits."""
        return min(qubits // 2, self.data_qubits.bit_length() - 1)

    @property
    def scratch_qubits(self) -> int:
        """The qubits for temporary ANDs, which adders and Select share."""
        depths = [s.address_bits - qubit_count(self.rows_for(s)) for s in self.workload.lookups]
        depths += [qubits - self.one_hot_bits(qubits) for qubits in self._corrections]
        depths += [erasure.depth for erasure in self.workload.erasures]
        depths += [controls - 1 for controls in self.workload.mcx_gates]
        return max(self.bits - 2, max(depths, default=0) - 1)

    @property
    def index_qubits(self) -> int:
        """The qubits that number the bit strings of a sparse state."""
        return max((erasure.index_bits for erasure in self.workload.erasures), default=0)

    @property
    def extra_qubits(self) -> int:
        """All qubits beside the system's."""
        return self.bits + self.data_qubits + self.scratch_qubits + self.index_qubits

    @property
    def _corrections(self) -> Counter[int]:
        return self.workload.corrections if self.measured else Counter()

    @property
    def toffolis(self) -> int:
        """The Toffoli gates of the whole circuit."""
        total = self.workload.adders * (self.bits - 2) * (1 if self.measured else 2)
        for shape, count in self.workload.lookups.items():
            total += count * self._qrom_toffolis(shape, self.rows_for(shape))
        for qubits, count in self._corrections.items():
            low = self.one_hot_bits(qubits)
            total += count * (_select_toffolis(2**low) + _select_toffolis(2 ** (qubits - low)))
        for controls, count in self.workload.mcx_gates.items():
            total += count * (1 + (controls - 2) * (1 if self.measured else 2))
        for erasure, count in self.workload.erasures.items():
            walk = _select_toffolis(erasure.leaves)
            total += count * (walk if self.measured else 2 * walk + erasure.parities)
        return total

    @property
    def size(self) -> int:
        """Roughly, the gates and classical operations that building the circuit takes."""
        return sum(
            count * self.width(shape) * (10 + (1 + self.rows_for(shape)) * shape.lines // 2)
            for shape, count in self.workload.lookups.items()
        )

    def alternatives(self) -> list[Plan]:
        """Return the plan with each possible number of rows."""
        return [replace(self, rows=2**power) for power in range(self.workload.main_bits + 1)]


def berry_unitary_toffolis(qubits: int, bits: int, rows: int) -> int:
    """Return the cost of Berry et al.'s unitary synthesis, as arXiv:2603.20376 gives it."""
    flags = 2**qubits * _published_flag(qubits, bits, rows)
    return flags + _published_diagonal(qubits, bits, rows) + (2**qubits - 1) * max(qubits - 2, 0)


def berry_site_toffolis(register: int, bits: int, rows: int) -> int:
    """Return the cost of Berry et al.'s MPS site for a bond of ``register`` qubits."""
    rows = min(rows, 2**register)
    flags = 2**register * _published_flag(register + 1, bits, rows)
    increments = (2**register - 1) * max(register - 2, 0)
    rotation = 2**register // rows + rows * bits - 2
    return flags + _published_diagonal(register + 1, bits, rows) + increments + rotation


def _published_flag(qubits: int, bits: int, rows: int) -> int:
    return 2**qubits // (2 * rows) + 2 * rows * bits - 5


def _published_diagonal(qubits: int, bits: int, rows: int) -> int:
    return _published_flag(qubits, bits, rows) + 2 ** (qubits // 2) + 2 ** (qubits - qubits // 2)
