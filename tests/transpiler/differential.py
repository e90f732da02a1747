"""Seeded transpiles, with this package and without.

For a long run: python -m tests.transpiler.differential 0 10000 [TARGET ...]
"""

import sys
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlModifier,
    ForLoopOp,
    Gate,
    IfElseOp,
    InverseModifier,
    Measure,
    Parameter,
    PowerModifier,
    Reset,
)
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, Target, generate_preset_pass_manager
from qiskit_aer import AerSimulator

import qiskit_flagsynth as fs
from qiskit_flagsynth.runtime.version import QISKIT_VERSION
from tests.families import haar, haar_state, member

BOTH = {"unitary_synthesis_method": "flag", "init_method": "flag"}
FLAGS = [BOTH, BOTH, {"unitary_synthesis_method": "flag"}, {"init_method": "flag"}]
# Qiskit rounds nearly degenerate matrices and we do not, so these families are exact.
FAMILIES = [
    "identity",
    "clifford",
    "permutation",
    "qft",
    "product",
    "controlled",
    "multiplexer",
    "orthogonal",
]
HEAVY_HEX = CouplingMap(
    [pair for a, b in [(0, 1), (1, 2), (1, 3), (3, 5), (4, 5), (5, 6)] for pair in ((a, b), (b, a))]
)
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg"]
ANGLE = 0.37
MISLEADING_NAMES = ["mine", "mine_dg", "state_preparation", "state_preparation_dg", "mps"]


def mixed_target():
    target, angles = Target(num_qubits=3), [Parameter(name) for name in "abc"]
    target.add_instruction(lib.CXGate(), {(0, 1): None})
    target.add_instruction(lib.CZGate(), {(1, 2): None, (2, 0): None})
    target.add_instruction(lib.UGate(*angles), {(0,): None, (1,): None})
    for gate in (lib.RXGate, lib.RYGate, lib.RZGate):
        target.add_instruction(gate(angles[0]), {(1,): None, (2,): None})
    for operation in (Measure(), Reset()):
        target.add_instruction(operation, {(qubit,): None for qubit in range(3)})
    target.add_instruction(ForLoopOp, name="for_loop")
    target.add_instruction(IfElseOp, name="if_else")
    return target


def one_way_target():
    target, angle = Target(num_qubits=3), Parameter("a")
    target.add_instruction(lib.ECRGate(), {(1, 0): None})
    target.add_instruction(lib.CXGate(), {(1, 2): None})
    for operation in (lib.RZGate(angle), lib.SXGate(), lib.XGate(), Measure(), Reset()):
        target.add_instruction(operation, {(qubit,): None for qubit in range(3)})
    target.add_instruction(ForLoopOp, name="for_loop")
    target.add_instruction(IfElseOp, name="if_else")
    return target


def on_a_line(gate, both_ways=True):
    return {
        "basis_gates": [gate, "rz", "sx", "x"],
        "coupling_map": CouplingMap.from_line(5, both_ways),
    }


# Each has the most qubits to draw, and the arguments of `transpile`.
TARGETS = {
    "all-to-all": (5, {"basis_gates": ["cx", "rz", "sx", "x"]}),
    "u3": (5, {"basis_gates": ["cx", "u3"]}),
    "rotations": (5, {"basis_gates": ["cx", "rx", "ry", "rz"]}),
    "rzz": (4, {"basis_gates": ["rzz", "rz", "sx", "x"]}),
    "iswap": (4, {"basis_gates": ["iswap", "rz", "sx", "x"]}),
    "line": (5, on_a_line("cz")),
    "one-way cx": (5, on_a_line("cx", False)),
    "one-way ecr": (5, on_a_line("ecr", False)),
    "heavy-hex": (5, {"basis_gates": ["cz", "rz", "sx", "x"], "coupling_map": HEAVY_HEX}),
    "mixed": (3, {"target": mixed_target()}),
    "aer": (4, {"target": AerSimulator(n_qubits=4).target}),
    "clifford+t": (2, {"basis_gates": CLIFFORD_T}),
}


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def matrix(rng, qubits):
    return (
        haar(qubits, rng)
        if rng.random() < 0.5
        else member(pick(rng, FAMILIES), qubits, rng.integers(2**30))
    )


def plain_gate(rng, qubits):
    angles, kind = rng.uniform(-3, 3, 2**qubits), rng.integers(10)
    if kind < 4:
        return (lib.UnitaryGate if kind else fs.FlagUnitaryGate)(matrix(rng, qubits))
    return [
        lambda: lib.DiagonalGate(np.exp(1j * angles)),
        lambda: lib.UCRYGate(angles[::2].tolist()),
        lambda: lib.UCGate(
            [haar(1, rng) for _ in angles[::2]], up_to_diagonal=bool(rng.integers(2))
        ),
        lambda: lib.StatePreparation(matrix(rng, qubits)[:, 0]),
        lambda: lib.StatePreparation(haar_state(qubits, rng), inverse=bool(rng.integers(2))),
        lambda: fs.FlagStatePreparation(haar_state(qubits, rng)),
    ][kind - 4]()


def gate(rng, qubits, depth=0):
    kind = rng.integers(9) if depth < 2 else 8
    if kind < 2 and qubits > 1:
        count = int(rng.integers(1, qubits))
        base, state = gate(rng, qubits - count, depth + 1), int(rng.integers(2**count))
        if kind or not isinstance(base, lib.UnitaryGate | fs.FlagUnitaryGate):
            return AnnotatedOperation(base, ControlModifier(count, state))
        return base.control(count, ctrl_state=state, annotated=False)
    if kind == 2:
        return AnnotatedOperation(
            gate(rng, qubits, depth + 1),
            pick(rng, [InverseModifier(), PowerModifier(2), PowerModifier(-1)]),
        )
    if kind == 3:
        inner = QuantumCircuit(qubits, global_phase=rng.random())
        for _ in range(rng.integers(1, 3)):
            add_standard(rng, inner)
            width = int(rng.integers(1, qubits + 1))
            inner.append(plain_gate(rng, width), rng.permutation(qubits)[:width].tolist())
        return inner.to_gate()
    return plain_gate(rng, qubits)


def add_standard(rng, circuit):
    qubits = rng.permutation(circuit.num_qubits).tolist()
    name = pick(rng, ["h", "t", "x", "cx", "swap"][: 5 if len(qubits) > 1 else 3])
    getattr(circuit, name)(*qubits[: 2 if name in ("cx", "swap") else 1])


def add(rng, circuit, most, parameter):
    width, kind = int(rng.integers(1, most + 1)), rng.integers(16)
    qubits = rng.permutation(circuit.num_qubits)[:width].tolist()
    if kind < 2:
        add_standard(rng, circuit)
    elif kind == 2:
        circuit.append(lib.Isometry(haar(width, rng)[:, : 2 ** rng.integers(width)], 0, 0), qubits)
    elif kind == 3:
        circuit.initialize(haar_state(width, rng), qubits)
    elif kind == 4 and parameter is not None:
        inner = QuantumCircuit(width)
        inner.rx(parameter, 0)
        inner.unitary(matrix(rng, width), inner.qubits)
        circuit.append(inner.to_gate(), qubits)
    elif kind == 5:
        with circuit.for_loop(range(2)):
            circuit.append(gate(rng, width, 1), qubits)
    elif kind == 6:
        with circuit.if_test((0, 0)):
            circuit.append(gate(rng, width, 1), qubits)
    elif kind == 7:  # A reflection, or something that only looks like one.
        loader = pick(
            rng, [lib.StatePreparation, fs.FlagStatePreparation, lambda v: lib.Isometry(v, 0, 0)]
        )(haar_state(width, rng))
        circuit.append(loader.inverse(), qubits)
        circuit.append(lib.DiagonalGate(1 - 2 * np.eye(2**width)[rng.integers(2)]), qubits)
        circuit.append(loader, qubits)
    else:
        circuit.append(gate(rng, width), qubits)


def renamed(rng, circuit):
    """The same circuit, with other names for the gates that hold data or other gates."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        operation = item.operation
        if isinstance(operation, Gate | lib.Isometry) and not item.is_standard_gate():
            operation = operation.copy(pick(rng, MISLEADING_NAMES))
        result.append(operation, item.qubits, item.clbits)
    return result


def evolved(circuit, state, places):
    """Apply a circuit to columns. Conditions hold, and a reset takes a fixed branch."""
    state = state * np.exp(1j * float(circuit.global_phase))
    for item in circuit.data:
        wires, operation = [places[circuit.find_bit(q).index] for q in item.qubits], item.operation
        if item.is_control_flow():
            for _ in range(2 if item.name == "for_loop" else 1):
                state = evolved(operation.blocks[0], state, wires)
        elif item.name == "initialize":
            state = evolved(operation.definition, state, wires)
        elif item.name == "reset":
            kept = applied(np.diag([1, 0]), state, wires)
            state = kept if np.linalg.norm(kept) > 0.123 else applied(np.eye(2, k=1), state, wires)
            state = state / np.linalg.norm(state)
        elif item.name not in ("barrier", "delay"):
            state = applied(
                item.matrix if item.is_standard_gate() else Operator(operation).data, state, wires
            )
    return state


def applied(matrix, state, wires):
    axes, count = [state.ndim - 1 - wire for wire in reversed(wires)], len(wires)
    result = np.tensordot(matrix.reshape([2] * 2 * count), state, (range(count, 2 * count), axes))
    return np.moveaxis(result, range(count), axes)


def distance(circuit, result, zero):
    """How far a transpiled circuit takes a state from where the circuit does."""
    size, count = result.num_qubits, circuit.num_qubits
    state = np.zeros(2**size, complex)
    state[: 2**count] = np.eye(2**count)[0] if zero else haar_state(count, 1)
    state, layout = state.reshape([2] * size), result.layout
    first, last = (
        (list(range(size)),) * 2
        if layout is None
        else (layout.initial_index_layout(), layout.final_index_layout(False))
    )
    circuit, result = (c.assign_parameters([ANGLE] * c.num_parameters) for c in (circuit, result))

    def laid(tensor, places):
        return np.moveaxis(tensor, range(size), [size - 1 - place for place in reversed(places)])

    found = evolved(result, laid(state, first), range(size))
    return np.abs(found - laid(evolved(circuit, state, range(size)), last)).max()


def instructions(circuit, places=None):
    for item in circuit.data:
        wires = tuple(
            circuit.find_bit(q).index if places is None else places[circuit.find_bit(q).index]
            for q in item.qubits
        )
        if isinstance(item.operation, ControlFlowOp):
            for block in item.operation.blocks:
                yield from instructions(block, wires)
        elif item.name != "barrier":
            yield item.name, wires


def two_qubit_gates(circuit):
    return sum(len(wires) == 2 for _, wires in instructions(circuit))


def is_inside(circuit, target=None, basis_gates=None, coupling_map=None):
    target = target or Target.from_configuration([*basis_gates, "reset"], coupling_map=coupling_map)
    return all(target.instruction_supported(*pair) for pair in instructions(circuit))


class Outcome(NamedTuple):
    target: str
    ours: int
    theirs: int


def target_of(seed):
    return pick(np.random.default_rng(seed), TARGETS)


def check(seed):
    """Assert the rule for one case, but for routed counts; return None if Qiskit itself fails."""
    rng = np.random.default_rng(seed)
    name = pick(rng, TARGETS)
    qubits, arguments = TARGETS[name]
    circuit, discrete = QuantumCircuit(int(rng.integers(2, qubits + 1)), 1), name == "clifford+t"
    parameter = None if discrete else Parameter("angle")
    for _ in range(1 if discrete else rng.integers(1, 4)):
        add(rng, circuit, min(circuit.num_qubits, 4 if rng.random() < 0.3 else 3), parameter)
    zero, level, flags = bool(rng.integers(3)), int(rng.integers(4)), pick(rng, FLAGS)
    translation = pick(rng, [None, None, None if discrete else "synthesis"])
    if name == "mixed" and rng.random() < 0.4:
        arguments = {"target": one_way_target()}
    if rng.random() < 0.25:
        circuit = renamed(rng, circuit)
    settings = {
        "optimization_level": level,
        "translation_method": translation,
        "seed_transpiler": seed,
        "qubits_initially_zero": zero,
        **arguments,
    }
    try:
        plain = transpile(circuit, **settings)
        theirs = distance(circuit, plain, zero)
    except BaseException as error:  # Qiskit's Rust side raises no Exception.
        if isinstance(error, KeyboardInterrupt):
            raise
        return None
    if rng.random() < 0.35:
        manager, flags = fs.generate_flag_pass_manager(**settings), {"preset": True}
    else:
        manager = generate_preset_pass_manager(**settings, **flags)
    ours, case = manager.run(circuit), (seed, name, level, translation, *flags)
    # From level 2, plain Qiskit picks at random among the many entanglers of Aer's target.
    if rng.random() < 0.15 and not (name == "aer" and level > 1):
        other = QuantumCircuit(2)
        # Qiskit 2.0 alone fails on a generic block if it translates to RZZ by synthesis.
        is_broken = QISKIT_VERSION < (2, 1) and (name, translation) == ("rzz", "synthesis")
        other.unitary(np.eye(4) if is_broken else haar(2, rng), other.qubits)
        again = manager.run([other, circuit], num_processes=1)[1]
        # Some of Qiskit's gates that hold arrays are never equal to their own copies.
        assert again == ours or ours != ours.copy(), case
        assert list(instructions(again)) == list(instructions(ours)), case
    # Levels 2 and 3 drop tiny angles, and T gates approximate.
    assert distance(circuit, ours, zero) <= max(
        10 * theirs, 1e-5 if level > 1 or discrete else 1e-9
    ), case
    if theirs > 0.1 or not is_inside(plain, **arguments):
        return None
    assert is_inside(ours, **arguments), case
    outcome = Outcome(name, two_qubit_gates(ours), two_qubit_gates(plain))
    assert "coupling_map" in arguments or outcome.ours <= outcome.theirs, (case, outcome)
    return outcome


def totals(outcomes):
    """Each target's two-qubit gates with this package and without."""
    found = [outcome for outcome in outcomes if outcome is not None]
    return {
        name: np.sum([o[1:] for o in found if o.target == name] or [[0, 0]], 0).tolist()
        for name in TARGETS
    }


if __name__ == "__main__":
    outcomes, wanted = [], sys.argv[3:] or TARGETS
    for seed in (s for s in range(*map(int, sys.argv[1:3])) if target_of(s) in wanted):
        try:
            outcomes.append(check(seed))
        except Exception as error:
            print(seed, repr(error)[:300], flush=True)
    print(len(outcomes), "held, of which Qiskit failed", outcomes.count(None), totals(outcomes))
