"""Spending one error on a whole circuit.

Errors add like a random walk. So where the result can be simulated its error is measured, and the
blocks' own are raised until it is used up. Elsewhere they are added.
"""

import math
from collections.abc import Callable

import numpy as np

from qiskit_flagsynth.clifford_t.approximator import Approximator, Prices
from qiskit_flagsynth.clifford_t.blocks import Blocks
from qiskit_flagsynth.clifford_t.sweep import Sweeper, Swept
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import BLOCK_ROUNDING, EXACT

#: The sweeps that look for the loosest error that passes; small circuits get three times as many.
SWEEPS, _FEW_BLOCKS = 3, 40
# With so much of the error used, another sweep would save less than one T gate in a hundred.
_SPENT = 0.88
# The most entries of a simulated operator, and the most of those times its blocks.
_MOST_ENTRIES, _MOST_WORK = 1 << 22, 1 << 31
# An approximation's mean error, as a share of the one allowed.
_MEAN_SHARE = 0.7


def least_epsilon(rotations: int) -> float:
    """Return the smallest error that can be proved for a circuit of so many rotations."""
    return 10 * EXACT + 4 * BLOCK_ROUNDING * rotations


def is_simulable(qubits: int, columns: int, blocks: int) -> bool:
    """Tell whether measuring an error is quick."""
    return columns << qubits <= _MOST_ENTRIES and (columns * blocks) << qubits <= _MOST_WORK


def block_epsilon(epsilon: float, count: int, columns: int | None) -> float:
    """Return the error for each approximation. ``columns`` is given if the sum is measured."""
    if columns is None:
        return epsilon / (_MEAN_SHARE * count + 1)
    # The largest singular value of a sum of random terms is up to twice their root mean square.
    return epsilon / (_MEAN_SHARE * math.sqrt(count) * (2 - columns**-0.5))


def within(
    circuit: Blocks,
    sweeper: Sweeper,
    epsilon: float,
    advance: Callable[[int], object],
    unitary: bool = True,
    reference: Array | None = None,
) -> Swept:
    """Return words for a circuit, with a proved bound of at most ``epsilon`` as their error.

    It is measured only if the circuit is ``unitary``, and against any ``reference`` given.
    """
    columns = 1 << circuit.qubits - len(circuit.fresh)
    rounding, count = BLOCK_ROUNDING * sweeper.size + EXACT, sweeper.predicted(0.0)[1]
    room, approximator = epsilon - rounding, Approximator()
    best = None if count else sweeper.sweep(0.0, approximator, advance)
    if count and unitary and is_simulable(circuit.qubits, columns, sweeper.size):
        reference = circuit.columns() if reference is None else reference
        each, sweeps = (
            block_epsilon(room, count, columns),
            SWEEPS * (3 if count <= _FEW_BLOCKS else 1),
        )
        for attempt in range(4 * sweeps):
            swept = _measured(
                sweeper.sweep(min(each, 0.5), approximator, advance), circuit, reference
            )
            if swept.error <= room and (best is None or swept.t_count < best.t_count):
                best = swept
            spent = count > _FEW_BLOCKS and swept is best and swept.error >= _SPENT * room
            if best is not None and (spent or attempt + 1 >= sweeps or not best.t_count):
                break
            each *= float(np.clip(room / max(swept.error, EXACT), 0.3, 2)) ** 0.8 * (
                0.98 if best else 0.93
            )
    if best is None:
        best = sweeper.sweep(block_epsilon(room, count, None), approximator, advance, room)
    if not best.error <= room:
        raise np.linalg.LinAlgError("the Clifford+T circuit did not reach its accuracy")
    return best._replace(error=best.error + rounding)


def _measured(swept: Swept, circuit: Blocks, reference: Array) -> Swept:
    """Return the words with their best global phase, and their true error."""
    built = circuit.columns(swept.matrices)[:, : reference.shape[1]]
    phase = float(np.angle(np.vdot(built, reference)))
    error = float(np.linalg.norm(built * np.exp(1j * phase) - reference, 2))
    return swept._replace(phase=phase, error=error)


def expected_t_gates(epsilon: float, qubits: int, cx: int, columns: int) -> int:
    """Return what a generic circuit takes: a flag for each block, and an RZ for each input wire."""
    flags, turns = 2 * cx + qubits, (columns - 1).bit_length()
    measured = is_simulable(qubits, columns, flags)
    prices = Prices.at(block_epsilon(epsilon, flags + turns, columns if measured else None), flags)
    # The best of many sweeps is below their mean.
    luck = 5 * (flags + turns) ** 0.4 * (measured and flags + turns <= _FEW_BLOCKS)
    return max(round(flags * prices.flag + turns * prices.rotation - luck), 0)
