"""SelectSwap table lookup, as the appendix of arXiv:2603.20376 describes it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Clbit, Qubit

from qiskit_flagsynth.fault_tolerant.phase_gradient.writer import Writer
from qiskit_flagsynth.linalg.arrays import Array, qubit_count


class Flip(NamedTuple):
    """Columns of a table that are inverted at each address whose classical bit is set."""

    columns: range
    conditions: Sequence[Clbit]


class Qrom(NamedTuple):
    """A table of bits, one line an address, and the qubits that load it.

    The high address bits select as many lines as there are ``rows``, and the low ones swap the
    right line into ``rows[0]``. The other rows are left holding the other lines. The table has a
    multiple of ``rows`` lines, and higher addresses must not occur.
    """

    table: Array
    flips: Sequence[Flip]
    address: Sequence[Qubit]
    rows: Sequence[Sequence[Qubit]]
    scratch: Sequence[Qubit]

    def load(self, out: Writer) -> None:
        """Load the addressed line, for at most 2ᵏ/rows + (rows - 1)·width - 2 Toffoli gates."""
        self._select(out)
        self._swap(out, list(self._swaps()))

    def unload(self, out: Writer) -> None:
        """Undo `load` without measuring."""
        self._swap(out, list(self._swaps())[::-1])
        self._select(out)

    def contents(self) -> Array:
        """Return, for each address and row, which line `load` leaves there."""
        addresses = np.arange(len(self.table))
        lines = (addresses - addresses % len(self.rows))[:, None] + np.arange(len(self.rows))
        for bit, low, high in self._swaps():
            active = addresses >> bit & 1 == 1
            lines[active, low], lines[active, high] = lines[active, high], lines[active, low]
        return lines

    def _select(self, out: Writer) -> None:
        high = self.address[qubit_count(len(self.rows)) :]
        for value, control in unary_iteration(
            out, high, self.scratch, len(self.table) // len(self.rows)
        ):
            for line, row in enumerate(self.rows, value * len(self.rows)):
                out.fan_out(
                    "x", control, [row[i] for i in np.flatnonzero(self.table[line]).tolist()]
                )
                for columns, conditions in self.flips:
                    out.fan_out("x", control, [row[i] for i in columns], conditions[line])

    def _swaps(self) -> Iterator[tuple[int, int, int]]:
        for bit in reversed(range(qubit_count(len(self.rows)))):
            for low in range(1 << bit):
                yield bit, low, low + (1 << bit)

    def _swap(self, out: Writer, swaps: list[tuple[int, int, int]]) -> None:
        for bit, low, high in swaps:
            for pair in zip(self.rows[low], self.rows[high], strict=True):
                out.gate("cswap", self.address[bit], *pair)


def unary_iteration(
    out: Writer,
    qubits: Sequence[Qubit],
    scratch: Sequence[Qubit],
    count: int,
    control: Qubit | None = None,
) -> Iterator[tuple[int, Qubit | None]]:
    """Yield the first ``count`` values of ``qubits``, each with a qubit that is set only for it.

    This takes ``count - 2`` temporary ANDs. Higher values must not occur.

    Args:
        out: Gets the gates.
        qubits: The index, with its least significant bit first.
        scratch: Qubits in ``|0⟩`` for the temporary ANDs.
        count: The number of values.
        control: If given, no yielded qubit is set unless this one is.
    """
    if count == 1:
        yield 0, control
        return
    *rest, top = qubits[: qubit_count(count)]
    half = 1 << len(rest)
    line, spare = (top, scratch) if control is None else (scratch[0], scratch[1:])
    out.gate("x", top)
    if control is not None:
        out.compute_and(control, top, line)
    yield from unary_iteration(out, rest, spare, half, line)
    out.gate("x", top)
    if control is not None:
        out.gate("cx", control, line)
    for value, leaf in unary_iteration(out, rest, spare, count - half, line):
        yield value + half, leaf
    if control is not None:
        out.uncompute_and(control, top, line)
