"""Turn what users pass into clean arrays, or say what is wrong with it.

Sizes are checked before any copy is made, and every array returned is a new one.
"""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, Instruction, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PTM, Chi, Choi, Kraus, Operator, Statevector, Stinespring, SuperOp

from qiskit_flagsynth.circuit.instructions import circuit_of
from qiskit_flagsynth.linalg.arrays import Array, adjoint, qubit_count, rescaled
from qiskit_flagsynth.linalg.small import defect
from qiskit_flagsynth.linalg.svd import nearest_isometry
from qiskit_flagsynth.linalg.tolerances import ROUNDING, is_real
from qiskit_flagsynth.runtime.arguments import length, within_limit
from qiskit_flagsynth.runtime.channels import dilation
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.numerics import numerics
from qiskit_flagsynth.runtime.options import MAX_QUBITS, Options

#: The default limit on the qubits of a state, a diagonal or a multiplexed rotation.
MAX_VECTOR_QUBITS = 23
#: The default limit on the entries of an isometry or of a multiplexer's blocks.
MAX_ENTRIES = 4**MAX_QUBITS
#: The default limit on the entries of all the tensors of an MPS, which then take 4 GiB.
MAX_MPS_ENTRIES = 4**14
#: The default limit on the gates of an MPS circuit.
MAX_GATES = 30_000_000

# A defect this small is rounding error, which no projection would remove.
_EXACT = 8 * ROUNDING
_HINT = " synth_block_encoding takes any matrix."
_RAGGED = " is ragged: its rows differ in length or depth."
_SMALL = ((2, 2), (4, 4), (8, 8))


def shape_of(value: Any) -> tuple[int, ...]:
    """Return the shape that a value will have as an array, without converting it."""
    if isinstance(value, Operator | Statevector):
        return tuple(value.data.shape)
    if isinstance(getattr(value, "num_qubits", None), int):
        return (1 << value.num_qubits,) * 2
    if hasattr(value, "shape"):
        return tuple(value.shape)
    if _is_sequence(value):
        size = length(value)
        return (size, *shape_of(value[0])) if size else (0,)
    return np.shape(value)


def _is_sequence(value: Any) -> bool:
    """Tell whether NumPy would read a value item by item."""
    is_indexed = hasattr(value, "__len__") and hasattr(value, "__getitem__")
    is_array = hasattr(value, "__array__")
    return is_indexed and not is_array and not isinstance(value, str | bytes | Mapping)


def complex_array(value: Any, name: str) -> Array:
    """Return a new finite complex array in C order."""
    unwrapped = _unwrapped(value, name)
    try:
        array = np.asarray(unwrapped)
    except ValueError as error:
        raise ValueError(name + _RAGGED) from error
    try:
        if array.dtype.kind not in "biufcO" or (array.dtype == object and None in array.flat):
            raise TypeError
        array = np.array(array, complex, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers, but it is a {_described(value)}.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite: it holds NaN or infinity.")
    return array


def _described(value: Any) -> str:
    dtype = np.asarray(value).dtype
    return f"{type(value).__name__} of {'text' if dtype.kind in 'SU' else dtype}"


def _unwrapped(value: Any, name: str) -> Any:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, Operator | Statevector):
        return value.data
    if hasattr(value, "toarray"):
        return value.toarray()
    if isinstance(value, QuantumCircuit | Instruction | AnnotatedOperation):
        check_finite_angles(value if isinstance(value, QuantumCircuit) else circuit_of(value))
    if hasattr(value, "num_qubits"):
        try:
            return Operator(value).data
        except (QiskitError, TypeError) as error:
            kind = type(value).__name__
            if isinstance(value, Kraus | Stinespring | Choi | SuperOp | Chi | PTM):
                raise TypeError(
                    f"{name} is a quantum channel ({kind}) that no single operator describes. "
                    "synth_isometry(Kraus(channel)) gives a circuit for its dilation."
                ) from error
            raise TypeError(f"{name} was given as {kind}, which has no matrix: {error}") from error
    if isinstance(value, list | tuple) and value and not isinstance(value[0], numbers.Number):
        # Only the size of the first item has been checked.
        if len({shape_of(item) for item in value}) > 1:
            raise ValueError(name + _RAGGED)
        return [_unwrapped(item, name) for item in value]
    return value


def _power_of_two(size: int, what: str, least: int = 1) -> int:
    if size < least or size & (size - 1):
        raise ValueError(f"{what} is {size}, but must be a power of two, {least} or more.")
    return qubit_count(size)


def _nearest(stack: Array, options: Options, message: str, hint: str = "") -> Array:
    """Return the nearest isometry to each matrix, if all are within ``atol`` of being one."""
    if options.method == "real":
        stack = real_or_refused(stack)
    with numerics(math.isqrt(stack.size)):
        return _project(stack, options.atol, message, hint)


def _project(stack: Array, atol: float, message: str, hint: str) -> Array:
    columns = stack.shape[-1]
    for step in range(4):
        with np.errstate(all="ignore"):
            excess = adjoint(stack) @ stack
        excess.reshape(-1, columns * columns)[:, :: columns + 1] -= 1
        worst = np.abs(excess).max()
        if step == 0 and not worst <= atol:
            raise ValueError(f"{message} = {worst:.3g}, which is above atol={atol:g}.{hint}")
        if worst <= _EXACT:
            break
        if worst * columns > 0.01:
            return nearest_isometry(stack)
        # Newton's step toward the polar factor keeps exact zeros, which an SVD would not.
        stack = stack - 0.5 * (stack @ excess)
        if (worst * columns) ** 2 <= ROUNDING:
            break
    return stack


def real_or_refused(values: Array) -> Array:
    """Return an array's real part, or raise if its imaginary part is more than rounding noise."""
    if not is_real(values):
        raise ValueError(
            f"method='real' needs real input, but this is complex: an imaginary part is "
            f"{np.abs(values.imag).max():.3g}."
        )
    return values.real + 0j


class ScaledMatrix(NamedTuple):
    """A matrix divided by its spectral norm, and that norm."""

    matrix: Array
    scale: float


def scaled_matrix(value: Any, options: Options) -> ScaledMatrix:
    """Divide any matrix by its spectral norm, and pad it with zeros to a square on qubits."""
    shape = shape_of(value)
    size = max(shape, default=0)
    within_limit(qubit_count(size), options.max_qubits, "The matrix has {} qubits", "max_qubits")
    if len(shape) > 2:
        raise ValueError(f"The matrix must have rows and columns, but its shape is {shape}.")
    matrix = complex_array(value, "The matrix")
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(f"The matrix must have rows and columns, but its shape is {matrix.shape}.")
    if not matrix.any():
        raise ValueError("The matrix is zero, so no scale makes it the block of a unitary.")
    if options.method == "real" or is_real(matrix):
        matrix = real_or_refused(matrix)
    near_one = rescaled(matrix)
    with numerics(size):
        norm = np.linalg.norm(near_one, 2)
    padded = np.zeros((1 << max(qubit_count(size), 1),) * 2, complex)
    padded[: matrix.shape[0], : matrix.shape[1]] = near_one / norm
    return ScaledMatrix(padded, float(norm / np.abs(near_one).max() * np.abs(matrix).max()))


def unitary_matrix(value: Any, options: Options) -> Array:
    """Check that a value is a unitary on qubits, and return the nearest exact one."""
    shape = shape_of(value)
    if shape:
        within_limit(
            qubit_count(max(shape)), options.max_qubits, "The matrix has {} qubits", "max_qubits"
        )
    if len(shape) > 2:
        raise ValueError(f"The matrix must be square, but its shape is {shape}.{_HINT}")
    matrix = complex_array(value, "The matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"The matrix must be square, but its shape is {matrix.shape}.{_HINT}")
    _power_of_two(len(matrix), "The matrix's dimension", 2)
    return _nearest(matrix, options, "The matrix is not unitary: its defect max|A†A - 1|", _HINT)


def is_small_and_exact(value: Any) -> bool:
    """Tell, in a microsecond or two, whether `unitary_matrix` would return just a copy."""
    if type(value) is not np.ndarray or value.shape not in _SMALL or value.dtype != complex:
        return False
    return defect(np.array(value, order="C")) <= _EXACT / 2


def isometry_matrix(value: Any, options: Options, max_entries: int) -> Array:
    """Return the nearest isometry; a vector counts as one column."""
    message = "The matrix is not an isometry, as its columns are not orthonormal: max|A†A - 1|"
    if isinstance(value, Kraus | Stinespring):
        value = dilation(value, max_entries)
        message = "The channel does not preserve the trace: its defect max|ΣK†K - 1|"
    _check_entries(value, max_entries, "The isometry has {} entries")
    matrix = complex_array(value, "The isometry")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not 1 <= matrix.shape[1] <= len(matrix):
        raise ValueError(
            "An isometry must be a matrix with at least one column and no more columns than "
            f"rows, but its shape is {matrix.shape}."
        )
    _power_of_two(len(matrix), "The isometry's number of rows", 2)
    return _nearest(matrix, options, message)


def multiplexer_blocks(value: Any, options: Options, max_entries: int) -> Array:
    """Return a stack with the nearest unitary to each block."""
    _check_entries(value, max_entries, "The blocks have {} entries")
    blocks = complex_array(value, "The list of blocks")
    if blocks.ndim != 3 or blocks.shape[1] != blocks.shape[2]:
        raise ValueError(f"Expected a list of square blocks, but the shape is {blocks.shape}.")
    _power_of_two(len(blocks), "The number of blocks")
    _power_of_two(blocks.shape[1], "The blocks' dimension", 1 if len(blocks) > 1 else 2)
    return _nearest(blocks, options, "A block is not unitary: its defect max|A†A - 1|")


def _check_entries(value: Any, max_entries: int, what: str) -> None:
    within_limit(int(np.prod(shape_of(value), dtype=object)), max_entries, what, "max_entries")


def _vector(value: Any, name: str, max_qubits: int) -> Array:
    size = int(np.prod(shape_of(value), dtype=object))
    within_limit(qubit_count(size), max_qubits, f"{name} has {{}} qubits", "max_qubits")
    vector = complex_array(value, name)
    if vector.ndim == 2 and vector.shape[1] == 1:
        vector = vector[:, 0]
    if vector.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {vector.shape}.")
    _power_of_two(len(vector), f"{name}'s length", 2)
    return vector


def state_vector(value: Any, options: Options, *, normalize: bool) -> Array:
    """Return the nearest unit vector."""
    vector = _vector(value, "The state vector", options.max_qubits)
    return unit_vector(vector, options, normalize=normalize)


def unit_vector(vector: Array, options: Options, *, normalize: bool) -> Array:
    """Return the nearest unit vector to some amplitudes."""
    if not vector.any():
        raise ValueError("The state vector is zero: its norm cannot be made 1.")
    if normalize:
        vector = rescaled(real_or_refused(vector) if options.method == "real" else vector)
        with numerics(math.isqrt(len(vector))):
            return vector / np.linalg.norm(vector)
    message = "The state vector is not normalised (see normalize=True): |norm² - 1|"
    return _nearest(vector[:, None], options, message)[:, 0]


def diagonal_entries(value: Any, options: Options) -> Array:
    """Return the nearest phase factor to each entry."""
    entries = _vector(value, "The diagonal", options.max_qubits)
    message = "The diagonal is not unitary, as an entry's modulus is not 1: max||d|² - 1|"
    return _nearest(entries[:, None, None], options, message).ravel()


def rotation_angles(value: Any, name: str, max_qubits: int) -> Array:
    """Return real angles, as an array of objects if any is symbolic."""
    shape = shape_of(value) if not hasattr(value, "params") else (len(value),)
    if len(shape) != 1:
        raise ValueError(f"{name} must be a one-dimensional list, but its shape is {shape}.")
    qubits = _power_of_two(shape[0], f"The length of {name}") + 1
    within_limit(qubits, max_qubits, "The rotation has {} qubits", "max_qubits")
    symbolic: dict[int, Any] = {}
    if not isinstance(value, np.ndarray) or value.dtype == object:
        value = list(value)
        for index, angle in enumerate(value):
            if isinstance(angle, ParameterExpression):
                if angle.parameters:
                    symbolic[index] = angle
                value[index] = 0 if angle.parameters else angle.numeric()
    numeric = complex_array(value, name)
    if numeric.imag.any():
        raise ValueError(f"{name} must be real, but one has an imaginary part.")
    angles = numeric.real.astype(object if symbolic else float)
    for index, angle in symbolic.items():
        angles[index] = angle
    return angles
