from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator


def final_states(circuit, state=(1, 0), shots=6):
    """Run on Aer with the first qubits in a state, and return each shot's final state."""
    run = circuit.copy_empty_like()
    run.global_phase = 0
    run.set_statevector(np.pad(state, (0, 2**circuit.num_qubits - len(state))))
    run.compose(circuit, inplace=True)
    phase, run.global_phase = np.exp(1j * run.global_phase), 0
    run.save_statevector(pershot=True)
    result = AerSimulator(method="statevector").run(run, shots=shots, seed_simulator=1).result()
    if circuit.num_clbits and "measure" in circuit.count_ops():
        assert len(result.get_counts()) > 1
    return [phase * np.asarray(state) for state in result.data()["statevector"]]


def padded(state, circuit):
    """A state on the first qubits, with all others in |0⟩."""
    return np.pad(state, (0, 2**circuit.num_qubits - len(state)))


def written(out, *registers):
    circuit = QuantumCircuit(*registers)
    for instruction in out.instructions:
        circuit.append(instruction)
    return circuit


def sparse_run(circuit, start, seed):
    """Run a circuit too wide for Aer, on a dictionary of amplitudes, with random outcomes.

    The gradient state is supplied at the start and projected out at the end.
    """
    run, gradient = (
        _SparseRun(circuit, seed),
        next(r for r in circuit.qregs if r.name == "gradient"),
    )
    shift, size = circuit.find_bit(gradient[0]).index, 2**gradient.size
    phases = np.exp(-2j * np.pi * np.arange(size) / size) / np.sqrt(size)
    keys = [key | value << shift for key in start for value in range(size)]
    run.bits = np.array([[key >> q & 1 for key in keys] for q in range(circuit.num_qubits)], bool)
    run.values = np.kron(list(start.values()), phases) * np.exp(1j * circuit.global_phase)
    for item in circuit.data:
        run.apply(item, [run.index[qubit] for qubit in item.qubits])
    found = defaultdict(complex)
    for column, value in zip(run.bits.T, run.values, strict=True):
        key = int.from_bytes(np.packbits(column, bitorder="little").tobytes(), "little")
        held = key >> shift & size - 1
        found[key ^ held << shift] += value * phases[held].conjugate()
    return {key: value for key, value in found.items() if abs(value) > 1e-13}


class _SparseRun:
    def __init__(self, circuit, seed):
        self.index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
        self.clbits, self.rng = defaultdict(bool), np.random.default_rng(seed)

    def apply(self, item, qubits):
        bits, name = self.bits, item.name
        if name in ("x", "cx", "ccx"):
            bits[qubits[-1]] ^= bits[qubits[:-1]].all(axis=0)
        elif name in ("z", "cz"):
            self.values[bits[qubits].all(axis=0)] *= -1
        elif name == "cswap":
            bits[qubits[1:]] ^= bits[qubits[0]] & (bits[qubits[1]] ^ bits[qubits[2]])
        elif name == "swap":
            bits[qubits] = bits[qubits[::-1]]
        elif name == "measure":
            chance = np.linalg.norm(self.values[bits[qubits[0]]]) ** 2
            outcome = self.clbits[item.clbits[0]] = bool(self.rng.random() < chance)
            kept = bits[qubits[0]] == outcome
            self.bits = np.ascontiguousarray(bits[:, kept])
            self.values = self.values[kept] / np.linalg.norm(self.values[kept])
        elif name == "reset":
            assert len(set(bits[qubits[0]])) == 1
            bits[qubits[0]] = False
        elif name == "store":
            self.clbits[item.operation.lvalue.var] = self.value(item.operation.rvalue)
        elif name == "if_else":
            body = item.operation.blocks[0]
            for inner in body.data if self.clbits[item.operation.condition[0]] else ():
                self.apply(inner, [qubits[body.find_bit(qubit).index] for qubit in inner.qubits])
        else:
            self.one_qubit_gate(item.matrix, *qubits)

    def one_qubit_gate(self, matrix, qubit):
        values = (matrix[:, self.bits[qubit].astype(int)] * self.values).ravel()
        bits = np.hstack([self.bits, self.bits])
        bits[qubit] = np.arange(len(values)) >= len(self.values)
        packed = np.ascontiguousarray(np.packbits(bits, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        values = np.bincount(same, values.real) + 1j * np.bincount(same, values.imag)
        kept = np.abs(values) > 1e-15
        self.bits, self.values = np.ascontiguousarray(bits[:, first[kept]]), values[kept]

    def value(self, node):
        if isinstance(node, expr.Binary):
            left, right = self.value(node.left), self.value(node.right)
            return left & right if node.op is expr.Binary.Op.BIT_AND else left ^ right
        return self.clbits[node.var] if isinstance(node, expr.Var) else bool(node.value)
