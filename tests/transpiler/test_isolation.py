"""The package uses Qiskit's extension points only, so one transpile never affects another."""

import ast
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dill
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.circuit.library import HGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    TransformationPass,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import (
    BasisTranslator,
    Collect2qBlocks,
    ConsolidateBlocks,
    Depth,
    UnitarySynthesis,
)

import qiskit_flagsynth as fs
from qiskit_flagsynth.transpiler.targets.equivalences import add_hadamard_rule
from tests.checks import BASIS, close, holding, implements, run_python
from tests.families import haar, haar_state
from tests.transpiler.differential import BOTH, FLAGS, mixed_target

LINE = {"basis_gates": ["cx", "rz", "sx", "x"], "coupling_map": CouplingMap.from_line(4)}
FRAME_NAMES = {"_getframe", "currentframe", "f_back", "f_locals", "f_code", "tb_frame", "requires"}
FRAME_CALLS = {"inspect.stack", "traceback.extract_stack", "traceback.walk_stack"}


def test_no_module_reads_a_stack_frame_or_walks_a_pass_manager():
    for path in Path(fs.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute):
                assert node.attr not in FRAME_NAMES | {"tasks", "_tasks"}, path
                assert ast.unparse(node) not in FRAME_CALLS, path
                assert not ast.unparse(node).startswith("gc."), path


def snapshot(task):
    """Every task in a controller, with the identity of each of its attributes."""
    attributes = {
        name: [*map(id, value)] if isinstance(value, list) else id(value)
        for name, value in vars(task).items()
        if name != "property_set"
    }
    return [(id(task), attributes), *(x for t in getattr(task, "tasks", ()) for x in snapshot(t))]


@pytest.mark.parametrize("flags", [{}, *FLAGS[1:]], ids=["none", "both", "plugin", "stage"])
@pytest.mark.parametrize("target", [{"basis_gates": BASIS}, LINE, {"target": mixed_target()}])
def test_a_run_changes_no_pass_of_the_manager(flags, target):
    circuit = holding(haar(3), fs.FlagUnitaryGate(haar(3, 1))) if flags else QuantumCircuit(3)
    circuit.append(fs.FlagUnitaryGate(haar(2)), [0, 1])
    circuit.h(0)
    manager = generate_preset_pass_manager(1, seed_transpiler=0, **target, **flags)
    tasks = manager.to_flow_controller().tasks
    before = [snapshot(task) for task in tasks]
    first = manager.run(circuit)
    assert [snapshot(task) for task in tasks] == before
    assert manager.run(circuit) == first == dill.loads(dill.dumps(manager)).run(circuit)


def test_one_synthesis_pass_may_be_used_twice():
    synthesis = UnitarySynthesis(BASIS, method="flag")
    consolidate = ConsolidateBlocks(force_consolidate=True)
    result = PassManager([synthesis, Collect2qBlocks(), consolidate, synthesis]).run(
        holding(haar(3))
    )
    implements(result, haar(3))


def test_a_pass_that_followed_the_plugin_is_as_it_was():
    depth, circuit = Depth(), holding(haar(3))
    manager = PassManager([UnitarySynthesis(BASIS, method="flag")])
    manager.append(depth)
    implements(manager.run(circuit), haar(3))
    manager.remove(0)
    assert manager.run(circuit) == PassManager([depth]).run(circuit) == circuit


@pytest.mark.parametrize("flags", [{}, BOTH], ids=["none", "both"])
def test_a_circuit_is_the_same_in_a_batch_and_in_a_thread(flags):
    signs = 1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1)
    cost = sum(signs[:, a] * signs[:, b] for a, b in [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)])
    circuits = [holding(fs.FlagDiagonalGate(np.exp(0.02j * k * cost))) for k in range(1, 37)]

    def run(given):
        options = {"optimization_level": 1, "seed_transpiler": 0, "num_processes": 1}
        return transpile(given, **options, **LINE, **flags)

    with ThreadPoolExecutor(2) as pool:
        assert run(circuits)[-3:] == list(pool.map(run, circuits[-3:]))


@pytest.mark.parametrize("flags", [{}, *FLAGS[1:]], ids=["none", "both", "plugin", "stage"])
def test_a_transpile_inside_a_users_pass(flags):
    class Inner(TransformationPass):
        def run(self, dag):
            return circuit_to_dag(transpile(dag_to_circuit(dag), basis_gates=BASIS, **flags))

    circuit = holding(fs.FlagUnitaryGate(haar(2)))
    circuit.h(0)
    implements(PassManager([Inner()]).run(circuit), Operator(circuit).data)


@pytest.mark.parametrize("others", [["sx"], ["rx"], ["u"], ["u2"], ["r"], ["sx", "p"], ["sxdg"]])
def test_the_shared_rule_is_not_taken_where_qiskit_has_its_own(others):
    own = type(SessionEquivalenceLibrary)(base=SessionEquivalenceLibrary)
    entries = own.get_entry(HGate())
    add_hadamard_rule(own)
    assert len(own.get_entry(HGate())) == len(entries)
    own.set_entry(HGate(), [entry for entry in entries if entry.count_ops() != {"ry": 2, "s": 2}])
    assert len(own.get_entry(HGate())) == len(entries) - 1
    circuit = QuantumCircuit(2)
    circuit.u(1, 2, 3, 0)
    circuit.h(1)
    circuit.cz(0, 1)
    with_rule, without = (
        BasisTranslator(library, [*BASIS, *others])(circuit)
        for library in (SessionEquivalenceLibrary, own)
    )
    assert with_rule == without


def test_a_users_gate_with_one_of_our_names_loads_nothing_heavy():
    code = """
    import sys
    from qiskit import QuantumCircuit, transpile
    circuit = QuantumCircuit(2)
    for name in ("mps", "block_encoding"):
        inner = QuantumCircuit(2, name=name)
        inner.cx(0, 1)
        circuit.append(inner.to_gate(), [0, 1])
    print(transpile(circuit, basis_gates=["cx", "u"], optimization_level=0).count_ops()["cx"])
    print(sum(name.startswith(("qiskit_flagsynth", "numba")) for name in sys.modules))
    """
    assert run_python(code).split() == ["2", "5"]


def test_the_callers_config_and_circuit_stay_as_they_were():
    config, circuit = {"seed": 1}, holding(haar(1), fs.FlagStatePreparation(haar_state(1)))
    before = circuit.copy()
    manager = fs.generate_flag_pass_manager(
        basis_gates=["cx", "h", "s", "t"], epsilon=1e-2, unitary_synthesis_plugin_config=config
    )
    close(Operator(manager.run(circuit)).data, Operator(circuit).data, 1e-2)
    assert (config, circuit) == ({"seed": 1}, before)
