"""Every numerical threshold, with its reason."""

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array

#: The default for the accepted defect ``max|A†A - 1|`` of an input.
DEFAULT_ATOL = 1e-5

#: Iterations stop here: two units in the last place of a number near 1.
ROUNDING = 4.5e-16

#: An angle, matrix entry or Schmidt coefficient this small is rounding noise.
NEGLIGIBLE = 2e-14

#: Relative to an array's largest entry, the noise that DMRG or an eigensolver leaves for a zero.
NOISE = 5e-13

#: The most that the negligible angles dropped from one circuit may add up to.
DROP_BUDGET = 4e-12

#: A fast factorisation is redone by a slower, safer one if its residual is above this, times the
#: size over 16.
FAST_RESIDUAL = 3e-14

#: A factorisation with a residual above this has failed.
FAILED_RESIDUAL = 3e-12

#: The largest distance between a numerically solved block and its target.
SOLVED = 5e-14

#: Two circuits that take a generic vector this close together have the same action.
SAME_ACTION = 1e-12

#: A number this close to one that Clifford+T gates make exactly is taken to be that.
EXACT = 1e-13

#: What rounding may add to the error of a Clifford+T circuit, for each of its blocks.
BLOCK_ROUNDING = 5e-15

#: If a cheap test comes this close to a structure, the full check of `vanishes` is run.
SUSPECTED = 1e-9

#: Qiskit may round a two-qubit matrix to a special one that is this close.
ROUNDED_BY_QISKIT = 1e-3

#: Qiskit takes two gates to commute if their commutator is at most about this.
COMMUTES = 1e-5

#: The distance arccos(√F) within which a transpiled circuit counts as exact. It is just under that
#: of a process infidelity of 1e-8.
EXACT_DISTANCE = 0.999e-4

#: A distance this small, for each gate of a circuit, comes from floating point alone.
GATE_NOISE = 1e-13

#: A distance this small leaves a fidelity of 1 in floating point.
UNIT_FIDELITY = 1e-8

#: A fit aims this far above the fidelity asked for, so that rounding cannot take it below.
FIDELITY_MARGIN = 1e-12

#: Squares below this have lost digits to underflow.
UNDERFLOW = 1e-200


def structure_tolerance(dimension: int) -> float:
    """Return how far a column may be from a structure that it is said to have.

    It grows from 7 to 10 qubits, as the rounding error in users' matrices does.
    """
    return 2e-13 * min(max(1.0, dimension / 64), 16.0)


def vanishes(difference: Array) -> bool:
    """Tell whether every column of a matrix, or of a stack of them, is rounding noise."""
    squares = (difference.real**2 + difference.imag**2).sum(axis=-2)
    return bool(np.sqrt(squares.max()) <= structure_tolerance(difference.shape[-2]))


def is_real(values: Array) -> bool:
    """Tell whether an array's imaginary part is rounding noise, relative to its largest entry."""
    return bool(np.abs(values.imag).max() <= NOISE * np.abs(values).max())
