"""Seeded members of the kinds of matrix that break textbook formulas."""

import functools
import itertools
import math

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford
from scipy.stats import ortho_group, unitary_group


def haar(qubits, rng=0):
    return unitary_group.rvs(2**qubits, random_state=rng) if qubits else np.eye(1) * 1j


def gaussian(shape, rng):
    return np.random.default_rng(rng).normal(size=(*shape, 2)) @ [1, 1j]


def haar_state(qubits, rng=0):
    vector = gaussian([2**qubits], rng)
    return vector / np.linalg.norm(vector)


def evolution(qubits, time, rng):
    """exp(-itH) for a dense H of norm 1."""
    matrix = gaussian([2**qubits] * 2, rng)
    values, vectors = np.linalg.eigh(matrix + matrix.conj().T)
    change = np.expm1(-1j * time * values / np.abs(values).max())
    return np.eye(2**qubits) + (vectors * change) @ vectors.conj().T


def placed(matrix, qubits, count=None):
    """A matrix on the given qubits of a register."""
    identity = Operator(np.eye(2 ** (count or len(qubits))))
    return identity.compose(Operator(matrix), qargs=[int(q) for q in qubits]).data


def controlled(matrix, controls):
    return scipy.linalg.block_diag(np.eye(len(matrix) * (2**controls - 1)), matrix)


def local(qubits, rng):
    return functools.reduce(np.kron, [haar(1, rng) for _ in range(qubits)])


def qft(qubits, rng=None):
    index = np.arange(2**qubits)
    return np.exp(2j * np.pi * np.outer(index, index) / 2**qubits) / 2 ** (qubits / 2)


def _reflection(n, rng):
    vector = haar_state(n, rng) if rng.random() < 0.5 else np.full(2**n, 2 ** (-n / 2))
    return np.eye(2**n) - 2 * np.outer(vector, vector.conj())


def _product(n, rng):
    low = rng.integers(n + 1)
    return placed(np.kron(haar(low, rng), haar(n - low, rng)), rng.permutation(n))


def _controlled(n, rng):
    targets = rng.integers(n + 1)
    return placed(controlled(haar(targets, rng), n - targets), rng.permutation(n))


def _multiplexer(n, rng):
    targets = rng.integers(n + 1)
    blocks = [haar(targets, rng) for _ in range(2 ** (n - targets))]
    return placed(scipy.linalg.block_diag(*blocks), rng.permutation(n))


def _ising(n, rng):
    terms = [("ZZ", [q, q + 1], 1.0) for q in range(n - 1)] + [("X", [q], 0.7) for q in range(n)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, n).to_matrix()
    return scipy.linalg.expm(-1j * 10.0 ** -rng.integers(13) * hamiltonian)


def _pauli_rotation(n, rng):
    pauli = SparsePauliOp("".join(rng.choice(list("IXYZ"), n))).to_matrix()
    angle = rng.choice([np.pi / 4, 0.3, 1e-5, 1e-9])
    return np.cos(angle) * np.eye(2**n) - 1j * np.sin(angle) * pauli


def _shallow_circuit(n, rng):
    circuit = QuantumCircuit(n)
    for _ in range(rng.integers(1, 4 * n)):
        qubits = rng.permutation(n).tolist()
        name = rng.choice(["h", "t", "ry", "cx", "cp", "swap", "ccx"][: (3, 6, 7)[min(n, 3) - 1]])
        angle = [rng.choice([np.pi / 2, 1.0, 1e-7])] if name in ("ry", "cp") else []
        width = {"cx": 2, "cp": 2, "swap": 2, "ccx": 3}.get(name, 1)
        getattr(circuit, name)(*angle, *qubits[:width])
    return Operator(circuit).data


def brickwork(qubits, layers, rng):
    """Layers of random two-qubit gates on a line."""
    rng, circuit = np.random.default_rng(rng), QuantumCircuit(qubits)
    for layer in range(layers):
        for qubit in range(layer % 2, qubits - 1, 2):
            circuit.unitary(haar(2, rng), [qubit, qubit + 1])
    return Operator(circuit).data


def heisenberg_step(qubits, time):
    circuit = QuantumCircuit(qubits)
    for qubit in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]:
        for rotate in (circuit.rxx, circuit.ryy, circuit.rzz):
            rotate(time, qubit, qubit + 1)
    return Operator(circuit).data


def _few_eigenvalues(n, rng):
    basis = haar(n, rng)
    return (basis * rng.choice([1, -1, 1j], 2**n)) @ basis.conj().T


def _clifford(n, rng):
    return Operator(random_clifford(n, seed=rng).to_circuit()).data


def _subspace(n, rng):
    size = rng.integers(2, 2**n + 1)
    return scipy.linalg.block_diag(unitary_group.rvs(size, random_state=rng), np.eye(2**n - size))


FAMILIES = {
    "identity": lambda n, rng: np.eye(2**n) * rng.choice([1, -1, 1j]),
    "clifford": _clifford,
    "dressed clifford": lambda n, rng: local(n, rng) @ _clifford(n, rng) @ local(n, rng),
    "permutation": lambda n, rng: np.eye(2**n)[rng.permutation(2**n)],
    "shift": lambda n, rng: np.roll(np.eye(2**n), rng.integers(2**n), axis=0),
    "qft": qft,
    "reflection": _reflection,
    "orthogonal": lambda n, rng: ortho_group.rvs(2**n, random_state=rng),
    "product": _product,
    "controlled": _controlled,
    "dressed controlled": lambda n, rng: local(n, rng) @ _controlled(n, rng) @ local(n, rng),
    "multiplexer": _multiplexer,
    "diagonal": lambda n, rng: np.diag(np.exp(1j * rng.choice([0, np.pi, 1e-8, 1], 2**n))),
    "evolution": lambda n, rng: evolution(n, 10.0 ** -rng.integers(13), rng),
    "ising": _ising,
    "pauli rotation": _pauli_rotation,
    "shallow circuit": _shallow_circuit,
    "brickwork": lambda n, rng: placed(brickwork(n, rng.integers(1, 5), rng), rng.permutation(n)),
    "trotter step": lambda n, rng: heisenberg_step(n, 10.0 ** -rng.integers(13)),
    "few eigenvalues": _few_eigenvalues,
    "subspace": _subspace,
}

PERTURBATIONS = [0.0, *(10.0**-k for k in range(2, 15))]


def member(family, qubits, seed, perturbation=0.0):
    """One of a family, times a unitary at that distance from the identity."""
    rng = np.random.default_rng(seed)
    matrix = FAMILIES[family](qubits, rng) + 0j
    return matrix @ evolution(qubits, perturbation, rng) if perturbation else matrix


def random_mps(bonds, rng=0):
    rng, sizes = np.random.default_rng(rng), [1, *bonds, 1]
    return [gaussian([sizes[j], 2, sizes[j + 1]], rng) for j in range(len(sizes) - 1)]


def dense(tensors):
    """The normalised state of a chain, with site j on qubit j."""
    state = np.ones((1, 1))
    for tensor in tensors:
        state = np.einsum("sl,lpr->psr", state, tensor).reshape(-1, tensor.shape[2])
    return state[:, 0] / np.linalg.norm(state)


def charged_mps(sites, sectors, rng=0, real=True):
    """A chain that conserves the number of ones. ``sectors`` lie about the mean charge."""
    rng, charges = np.random.default_rng(rng), []
    for bond in range(sites + 1):
        sizes = dict(
            enumerate(sectors, bond // 2 - len(sectors) // 2 + bond % 2 * (1 - len(sectors) % 2))
        )
        most = {
            q: min(math.comb(bond, q), math.comb(sites - bond, sites // 2 - q))
            for q in sizes
            if 0 <= q <= sites // 2
        }
        charges.append(rng.permutation([q for q in most for _ in range(min(sizes[q], most[q]))]))
    allowed = [
        (a[:, None, None] + np.arange(2)[:, None] == b) for a, b in itertools.pairwise(charges)
    ]
    return [
        mask * (rng.normal(size=mask.shape) if real else gaussian(mask.shape, rng))
        for mask in allowed
    ]


def chain(qubits, couplings, fields, time):
    """The evolution of an open chain, with these Pauli terms on every link and on every site."""
    terms = [(p, [q, q + 1], weight) for p, weight in couplings.items() for q in range(qubits - 1)]
    terms += [(p, [q], weight) for p, weight in fields.items() for q in range(qubits)]
    energies, states = np.linalg.eigh(SparsePauliOp.from_sparse_list(terms, qubits).to_matrix())
    return states * np.exp(-1j * time * energies) @ states.conj().T


def ising(qubits, time):
    return chain(qubits, {"ZZ": 1}, {"X": 0.7}, time)


def heisenberg(qubits, time):
    return chain(qubits, {"XX": 1, "YY": 1, "ZZ": 1}, {}, time)
