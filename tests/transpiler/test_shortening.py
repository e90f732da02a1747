"""Ordinary circuits under `FlagResynthesis` and the optimization stage."""

import pickle
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import adder_ripple_c04
from qiskit.transpiler import CouplingMap, InstructionProperties, Target, TranspilerError
from qiskit_aer import AerSimulator

from qiskit_flagsynth import FlagResynthesis, generate_flag_pass_manager
from qiskit_flagsynth.fitting.ansatz import CZ
from qiskit_flagsynth.transpiler.shortening.reading import Item, as_bricks
from qiskit_flagsynth.transpiler.shortening.toffolis import with_paired_toffolis
from tests.checks import aer_unitary, close, cx
from tests.transpiler.differential import distance, is_inside, two_qubit_gates
from tests.transpiler.ordinary import STANDARD, add_gates

IBM = {"basis_gates": ["cz", "rz", "sx", "x"], "seed_transpiler": 1}


def on_a_line(qubits):
    return {**IBM, "coupling_map": CouplingMap.from_line(qubits)}


def trotter(qubits, steps, angles=(0.05, 0.05, 0.03)):
    circuit = QuantumCircuit(qubits)
    for low in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)] * steps:
        for name, angle in zip(("rxx", "ryy", "rzz"), angles, strict=True):
            getattr(circuit, name)(angle, low, low + 1)
    return circuit


def excitations(qubits=6):
    """Three double excitations, as a chemistry ansatz writes them."""
    strings, circuit = ["XXXY", "XXYX", "XYXX", "YXXX", "YYYX", "YYXY", "YXYY", "XYYY"], []
    for angle, wires in zip(
        [0.3, 0.5, 0.7], [(0, 1, 2, 3), (0, 1, 4, 5), (2, 3, 4, 5)], strict=True
    ):
        circuit += [(s, wires, angle * (-1) ** (k // 2)) for k, s in enumerate(strings)]
    return lib.PauliEvolutionGate(SparsePauliOp.from_sparse_list(circuit, qubits)).definition


def fidelity(circuit, result):
    matrix = Operator(circuit).data
    return abs(np.vdot(matrix, Operator.from_circuit(result).data) / len(matrix)) ** 2


@pytest.mark.parametrize(
    ("circuit", "device", "most"),
    [
        (adder_ripple_c04(3), IBM, 0.7),
        (adder_ripple_c04(3), on_a_line(8), 0.8),
        (excitations(), IBM, 0.4),
        (excitations(), on_a_line(6), 0.8),
        (lib.quantum_volume(4, 4, seed=0).decompose(), on_a_line(4), 1),
    ],
)
def test_the_share_of_qiskits_gates(circuit, device, most):
    before = circuit.copy()
    result = generate_flag_pass_manager(**device).run(circuit)
    assert two_qubit_gates(result) <= most * two_qubit_gates(transpile(circuit, **device))
    close(Operator.from_circuit(result).data, Operator(circuit).data)
    assert circuit == before
    assert "fidelity" not in result.metadata


def test_the_pass_on_aer():
    result = FlagResynthesis()(excitations())
    assert cx(result) <= 45
    assert result.metadata["fidelity"] == 1
    close(aer_unitary(result), Operator(excitations()).data)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_paired_toffoli_gates_are_exact_whatever_stands_between(seed):
    rng, names = np.random.default_rng(seed), ["ccx", "ccx", "ccx", "cx", "x", "y", "swap", "t"]
    logic = add_gates(rng, QuantumCircuit(4), 4, names)
    circuit = add_gates(rng, logic.copy(), 2, [*names, "h", "ch", "cy", "cp", "cry", "iswap"])
    circuit.compose(logic.inverse(), inplace=True)
    items = [
        Item(item.name, qubits, tuple(item.params), item.matrix if len(qubits) == 1 else None)
        for item in circuit.data
        for qubits in [tuple(circuit.find_bit(qubit).index for qubit in item.qubits)]
    ]
    paired = with_paired_toffolis(items) or items
    close(as_bricks(paired, 4, CZ).apply(np.eye(16)), Operator(circuit).data)


@pytest.mark.parametrize(("between", "count"), [("cz", 7), ("h", 9)])
def test_a_pair_of_toffoli_gates_takes_six_or_eight_cx(between, count):
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    circuit.cz(2, 3)
    if between == "h":
        circuit.h(2)
    circuit.ccx(1, 0, 2)
    result = FlagResynthesis(2)(circuit)
    assert cx(result) == count
    close(Operator(result).data, Operator(circuit).data)


@pytest.mark.parametrize("name", [n for n, g in STANDARD.items() if 1 < g.num_qubits < 5])
def test_every_standard_gate_is_read(name):
    gate = STANDARD[name].base_class(*[0.4, 1.3, -2.0, 0.7][: len(STANDARD[name].params)])
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit.cx(0, 1)
    circuit.cx(0, 1)
    result = FlagResynthesis(effort=0)(circuit)
    assert result != circuit
    close(Operator(result).data, Operator(circuit).data)


def line_target(gate, qubits=4, error=None):
    target, angle = Target(num_qubits=qubits), Parameter("a")
    links = {(q + 1, q): InstructionProperties(error=error) for q in range(qubits - 1)}
    target.add_instruction(gate, links)
    for one in (lib.RZGate(angle), lib.SXGate(), lib.XGate()):
        target.add_instruction(one, {(q,): None for q in range(qubits)})
    return target


@pytest.mark.parametrize(
    "gate",
    [
        lib.CXGate(),
        lib.ECRGate(),
        lib.iSwapGate(),
        lib.RZZGate(Parameter("a")),
        lib.RZXGate(Parameter("a")),
        lib.RXXGate(np.pi / 2),
    ],
    ids=lambda gate: gate.name,
)
def test_a_target_gets_its_own_gates_on_its_own_links(gate):
    target, circuit, rng = line_target(gate), QuantumCircuit(4), np.random.default_rng(0)
    for low in [0, 1] * 10 + [2] * 5:
        circuit.append(
            gate.base_class(rng.normal()) if gate.is_parameterized() else gate, [low + 1, low]
        )
        for qubit in (low, low + 1):
            for angle in rng.normal(size=2):
                circuit.rz(angle, qubit)
                circuit.sx(qubit)
    result = FlagResynthesis(target=target)(circuit)
    # Three qubits take at most 14 gates like a CX, and two take 3.
    assert two_qubit_gates(result) <= (21 if gate.name in ("iswap", "rzz", "rzx") else 17)
    assert is_inside(result, target)
    close(Operator(result).data, Operator(circuit).data)
    if gate.is_parameterized():
        assert all(0 <= item.params[0] <= np.pi / 2 for item in result if len(item.qubits) == 2)


@pytest.mark.parametrize(
    "gates",
    [
        [lib.CZGate(), lib.HGate(), lib.RZGate(Parameter("a"))],
        [lib.CXGate(), lib.HGate(), lib.PhaseGate(Parameter("a"))],
        [lib.CZGate(), lib.RXGate(np.pi / 2), lib.RZGate(Parameter("a"))],
        [lib.CZGate(), lib.RXGate(-np.pi / 2), lib.RZGate(Parameter("a"))],
    ],
    ids=["h rz", "h p", "rx", "negative rx"],
)
def test_a_result_stays_within_an_unusual_basis(gates):
    target, circuit = Target(num_qubits=2), QuantumCircuit(2)
    for gate in gates:
        target.add_instruction(gate)
    for angle in np.random.default_rng(0).normal(size=8):
        circuit.append(gates[0], [0, 1])
        for qubit in range(2):
            circuit.append(gates[2].base_class(angle + qubit), [qubit])
            circuit.append(gates[1], [qubit])
    result = FlagResynthesis(target=target)(circuit)
    assert two_qubit_gates(result) == 3
    assert all(target.instruction_supported(i.name, parameters=i.params) for i in result.data)
    close(Operator(result).data, Operator(circuit).data)


def test_toffoli_gates_are_paired_in_a_circuit_too_long_to_search():
    circuit = QuantumCircuit(8)
    for _ in range(25):
        circuit.compose(adder_ripple_c04(3), inplace=True)
    result = generate_flag_pass_manager(**IBM).run(circuit)
    assert two_qubit_gates(result) <= 0.75 * two_qubit_gates(transpile(circuit, **IBM))
    assert distance(circuit, result, False) <= 1e-9


def test_a_coupling_map_gets_cx_gates_in_its_direction():
    device = {"basis_gates": ["cx", "ry", "rz"], "coupling_map": CouplingMap.from_line(4, False)}
    routed = transpile(
        lib.QFTGate(4).definition,
        basis_gates=["cx", "u"],
        coupling_map=device["coupling_map"],
        optimization_level=0,
        seed_transpiler=0,
    )
    result = FlagResynthesis(target=device["coupling_map"])(routed)
    assert two_qubit_gates(result) < two_qubit_gates(routed)
    assert is_inside(result, **device)
    close(Operator(result).data, Operator(routed).data)


def test_a_wide_circuit_by_its_mirror_on_aer():
    circuit, rng = adder_ripple_c04(9), np.random.default_rng(0)
    result = generate_flag_pass_manager(**on_a_line(20)).run(circuit)
    assert two_qubit_gates(result) < 0.8 * two_qubit_gates(transpile(circuit, **on_a_line(20)))
    start = QuantumCircuit(20)
    for qubit in range(20):
        start.u(*rng.normal(size=3), qubit)
    first, last = result.layout.initial_index_layout(), result.layout.final_index_layout()
    mirror = QuantumCircuit(20).compose(start, first).compose(result)
    mirror.compose(start.compose(circuit).inverse(), last, inplace=True)
    mirror = transpile(mirror, basis_gates=["cx", "cz", "u"], optimization_level=0)
    phase, mirror.global_phase = mirror.global_phase, 0
    mirror.save_amplitudes([0])
    simulator = AerSimulator(method="matrix_product_state")
    amplitude = simulator.run(mirror).result().data()["amplitudes"][0]
    close(amplitude * np.exp(1j * phase), 1, 1e-7)


@pytest.mark.parametrize(
    "shorten",
    [FlagResynthesis(fidelity=0.99), generate_flag_pass_manager(fidelity=0.99, **on_a_line(8)).run],
)
def test_a_fidelity_halves_a_trotter_circuit(shorten):
    circuit = trotter(8, 10)
    circuit.metadata = {"mine": 1}
    result = shorten(circuit)
    assert two_qubit_gates(result) <= 105
    assert result.metadata["fidelity"] >= 0.99
    close(result.metadata["fidelity"], fidelity(circuit, result), 1e-9)
    assert result.metadata["mine"] == 1
    assert circuit.metadata == {"mine": 1}


def test_the_fidelity_is_a_bound_across_regions_and_matrices():
    circuit = trotter(4, 4)
    circuit.barrier()
    circuit.unitary(Operator(trotter(3, 6)), [0, 1, 2])
    circuit.compose(trotter(4, 4), inplace=True)
    exact = generate_flag_pass_manager(**IBM).run(circuit)
    result = generate_flag_pass_manager(fidelity=0.995, **IBM).run(circuit)
    assert two_qubit_gates(result) < 0.7 * two_qubit_gates(exact)
    assert 0.995 <= result.metadata["fidelity"] <= fidelity(circuit, result)


def test_nothing_is_approximated_after_a_reset():
    circuit = QuantumCircuit(4)
    circuit.reset(circuit.qubits)
    circuit.compose(trotter(4, 3), inplace=True)
    result = FlagResynthesis(fidelity=0.9, effort=0.1)(circuit)
    assert result.metadata["fidelity"] == 1
    result.data = [item for item in result if item.name != "reset"]
    close(Operator(result).data, Operator(trotter(4, 3)).data)


def test_the_error_rates_of_the_links_decide_how_far_to_approximate():
    circuit, counts = trotter(4, 8), []
    for error in (1e-12, 4e-3):
        target = line_target(lib.CZGate(), error=error)
        results = [
            generate_flag_pass_manager(
                target=target, approximation_degree=degree, seed_transpiler=0
            ).run(circuit)
            for degree in (1, None)
        ]
        noisy = [fidelity(circuit, r) * (1 - 1.25 * error) ** two_qubit_gates(r) for r in results]
        assert noisy[1] >= noisy[0] - 1e-9
        counts.append(two_qubit_gates(results[1]))
    assert noisy[1] > 0.87
    assert counts[1] < counts[0] / 2


def test_a_dynamic_circuit_keeps_its_order_on_aer():
    circuit, angle = QuantumCircuit(4, 3), Parameter("a")

    def copy_and():  # Qubit 3 is flipped if qubits 0 and 1 are set.
        circuit.ccx(0, 1, 2)
        circuit.cx(2, 3)
        circuit.ccx(0, 1, 2)

    circuit.x(0)
    circuit.rx(angle, 1)
    copy_and()
    circuit.measure(3, 0)
    circuit.store(circuit.clbits[2], expr.lift(circuit.clbits[0]))
    circuit.delay(16, 2)
    with circuit.if_test((2, 1)):
        copy_and()
    circuit.measure(3, 1)
    circuit.reset(0)
    copy_and()
    circuit.measure(3, 2)
    result = FlagResynthesis()(circuit)
    kept = ("rx", "measure", "store", "delay", "if_else", "reset")
    assert [result.count_ops()[name] for name in kept] == [circuit.count_ops()[n] for n in kept]
    assert two_qubit_gates(result) == 21
    counts = AerSimulator().run(result.assign_parameters([np.pi]), shots=20).result().get_counts()
    assert counts == {"001": 20}


def test_a_box_with_a_duration_keeps_its_gates():
    circuit = QuantumCircuit(2)
    for duration in (None, 100):
        with circuit.box(duration=duration):
            circuit.cx(0, 1)
            circuit.cx(0, 1)
    bodies = [item.operation.blocks[0] for item in FlagResynthesis()(circuit)]
    assert [len(body) for body in bodies] == [0, 2]


def test_a_backend_with_measurements():
    backend, circuit = (
        GenericBackendV2(8, coupling_map=CouplingMap.from_ring(8), seed=0),
        QuantumCircuit(8),
    )
    circuit.x([1, 2, 4, 6])
    circuit.compose(adder_ripple_c04(3), inplace=True)
    circuit.measure_all()
    ours = generate_flag_pass_manager(backend, seed_transpiler=0).run(circuit)
    plain = transpile(circuit, backend, seed_transpiler=0)
    assert two_qubit_gates(ours) < two_qubit_gates(plain)
    assert is_inside(ours, backend.target)
    counts = [AerSimulator().run(c, shots=20).result().get_counts() for c in (ours, plain)]
    assert counts[0] == counts[1]


def test_no_t_gates_are_added():
    target = Target.from_configuration(["cx", "h", "s", "sdg", "t", "tdg"], 8)
    circuit = transpile(adder_ripple_c04(3), target=target, optimization_level=0)
    assert FlagResynthesis(target=target)(circuit) == circuit
    ours, plain = (transpile(circuit, target=target, optimization_method=m) for m in ("flag", None))
    assert ours.count_ops() == plain.count_ops()


def long_circuit():
    return add_gates(np.random.default_rng(0), QuantumCircuit(18), 250, ["h", "t", "cx", "ccx"])


def test_the_circuit_is_the_same_on_any_executor():
    distributed = pytest.importorskip("distributed")
    circuit, expected = long_circuit(), FlagResynthesis(effort=0.1)(long_circuit())
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}
    with (
        ThreadPoolExecutor(1) as thread,
        distributed.LocalCluster(**options, dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        for executor in (thread, client.get_executor()):
            assert FlagResynthesis(effort=0.1, executor=executor)(circuit) == expected


class Interrupted(Executor):
    """Ctrl-C arrives while the first job runs."""

    def __init__(self):
        self.futures = []

    def submit(self, *_):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(KeyboardInterrupt())
        return self.futures[-1]


def test_ctrl_c_cancels_the_jobs_and_leaves_the_input():
    circuit, executor = adder_ripple_c04(3), Interrupted()
    manager = generate_flag_pass_manager(executor=executor, **IBM)
    with pytest.raises(KeyboardInterrupt):
        manager.run(circuit)
    first, *others = (future.cancelled() for future in executor.futures)
    assert (first, set(others)) == (False, {True})
    assert circuit == adder_ripple_c04(3)


def test_a_pass_with_an_executor_can_go_to_another_process():
    with ThreadPoolExecutor(1) as executor:
        copy = pickle.loads(pickle.dumps(FlagResynthesis(executor=executor)))
    assert cx(copy(adder_ripple_c04(1))) < 17


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"fidelity": 0}, ValueError, "fidelity must be above 0"),
        ({"fidelity": "high"}, TypeError, "fidelity must be a number"),
        ({"target": [(0, 1)]}, TypeError, "Target or a CouplingMap"),
        ({"executor": 4}, TypeError, "Executor"),
        ({"target": CouplingMap.from_line(2)}, TranspilerError, "3 qubits, but the target has 2"),
        ({"target": CouplingMap.from_line(3)}, TranspilerError, r"\(0, 2\).*after routing"),
    ],
)
def test_bad_arguments(arguments, error, cause):
    circuit = QuantumCircuit(3)
    circuit.cx(0, 2)
    with pytest.raises(error, match=cause):
        FlagResynthesis(**arguments)(circuit)
