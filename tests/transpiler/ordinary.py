"""Seeded transpiles of circuits that hold no matrix, with the optimization stage and without.

For a long run: python -m tests.transpiler.ordinary 0 3000
"""

import sys

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager

import qiskit_flagsynth as fs
from tests.transpiler.differential import (
    TARGETS,
    Outcome,
    distance,
    is_inside,
    pick,
    totals,
    two_qubit_gates,
)

STANDARD = lib.get_standard_gate_name_mapping()
FIXED = ["h", "s", "t", "tdg", "x", "y", "sx", "cz", "cy", "ch", "swap", "iswap", "ecr", "dcx"]
FIXED += ["cs", "csx", "ccz", "cswap", "rccx", *["cx"] * 3, *["ccx"] * 2]
ROTATIONS = ["rx", "ry", "rz", "p", "cp", "crz", "cry", "rxx", "ryy", "rzz", "rzx"]


def add_gates(rng, circuit, count, names=(*FIXED, *ROTATIONS)):
    fitting = [name for name in names if STANDARD[name].num_qubits <= circuit.num_qubits]
    for _ in range(count):
        gate = STANDARD[pick(rng, fitting)]
        angles = [pick(rng, [rng.uniform(-7, 7), np.pi / 2, -np.pi, 0.01]) for _ in gate.params]
        qubits = rng.permutation(circuit.num_qubits)[: gate.num_qubits].tolist()
        circuit.append(gate.base_class(*angles), qubits)
    return circuit


def add(rng, circuit, parameter):
    size, kind = circuit.num_qubits, rng.integers(12)
    qubits = rng.permutation(size).tolist()
    if kind < 3:  # Compute, use and uncompute.
        logic = add_gates(rng, QuantumCircuit(size), 3, ["ccx", "ccx", "cx", "x", "cswap", "t"])
        circuit.compose(logic, inplace=True)
        add_gates(rng, circuit, rng.integers(3))
        circuit.compose(logic.inverse(), inplace=True)
    elif kind == 3:
        terms = ["".join(rng.choice(list("IXYZ"), size - 1)) + "X" for _ in range(4)]
        circuit.append(
            lib.PauliEvolutionGate(SparsePauliOp(terms, rng.random(4))).definition, qubits
        )
    elif kind == 4:
        pick(rng, [circuit.barrier, circuit.reset, lambda q: circuit.rx(parameter, q)])(qubits[0])
    elif kind == 5:
        with pick(rng, [circuit.for_loop(range(2)), circuit.if_test((0, 0))]):
            add_gates(rng, circuit, 5)
    elif kind == 6:
        inner = add_gates(rng, QuantumCircuit(size, global_phase=rng.random()), 5)
        circuit.append(inner.to_gate(), qubits)
    else:
        add_gates(rng, circuit, 6, ["h", "s", "cx", "cz"] if kind == 7 else (*FIXED, *ROTATIONS))


def random_circuit(rng, qubits):
    circuit, parameter = QuantumCircuit(qubits, 1, global_phase=0.3), Parameter("angle")
    for _ in range(rng.integers(1, 5)):
        add(rng, circuit, parameter)
    return circuit


def check(seed, effort=0.05):
    """Assert the rule for one case; return None if Qiskit itself fails."""
    rng = np.random.default_rng(seed)
    name = pick(rng, [name for name in TARGETS if name != "clifford+t"])
    most, arguments = TARGETS[name]
    circuit = random_circuit(rng, int(rng.integers(min(3, most), most + 1)))
    level, uses_preset = int(rng.integers(1, 4)), rng.random() < 0.7
    settings = {"optimization_level": level, "seed_transpiler": seed, **arguments}
    try:
        plain = transpile(circuit, **settings)
        theirs = distance(circuit, plain, zero=False)
    except BaseException as error:  # Qiskit's Rust side raises no Exception.
        if isinstance(error, KeyboardInterrupt):
            raise
        return None
    settings["unitary_synthesis_plugin_config"] = {"effort": effort * (20 if level < 3 else 1)}
    if uses_preset:
        ours = fs.generate_flag_pass_manager(**settings).run(circuit)
    else:
        ours = generate_preset_pass_manager(**settings, optimization_method="flag").run(circuit)
    case = seed, name, level, uses_preset
    assert distance(circuit, ours, zero=False) <= max(2 * theirs, 1e-10), case
    if theirs > 0.1 or not is_inside(plain, **arguments):
        return None
    assert is_inside(ours, **arguments), case
    outcome = Outcome(name, two_qubit_gates(ours), two_qubit_gates(plain))
    assert outcome.ours <= outcome.theirs, (case, outcome)
    return outcome


if __name__ == "__main__":
    outcomes = []
    for seed in range(*map(int, sys.argv[1:3])):
        try:
            outcomes.append(check(seed))
        except Exception as error:
            print(seed, repr(error)[:300], flush=True)
    print(len(outcomes), "held, of which Qiskit failed", outcomes.count(None), totals(outcomes))
