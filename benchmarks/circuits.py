"""Ordinary circuits, beside Qiskit, tket and BQSKit."""

import functools
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.transpiler import CouplingMap

from benchmarks.measure import installed, isolated, timed
from qiskit_flagsynth import generate_flag_pass_manager

BQSKIT_SECONDS = 400
IBM = {"basis_gates": ["cz", "rz", "sx", "x"], "seed_transpiler": 1}
DEVICES = {"All-to-all": IBM, "Heavy-hex": {**IBM, "coupling_map": CouplingMap.from_heavy_hex(5)}}
MQT_BENCH = {
    "ae": 8,
    "cdkm_ripple_carry_adder": 10,
    "draper_qft_adder": 8,
    "graphstate": 12,
    "grover": 6,
    "hhl": 6,
    "hrs_cumulative_multiplier": 9,
    "modular_adder": 8,
    "multiplier": 8,
    "qaoa": 8,
    "qftentangled": 10,
    "qnn": 8,
    "qpeinexact": 10,
    "qwalk": 5,
    "randomcircuit": 8,
    "vbe_ripple_carry_adder": 10,
    "vqe_two_local": 6,
    "wstate": 12,
}
#: A folder of OpenQASM 2 files to use in place of MQT Bench.
folder = None


def _gates_only(circuit):
    result = QuantumCircuit(circuit.num_qubits)
    for item in circuit.data:
        if item.name not in ("measure", "reset", "barrier"):
            result.append(item.operation, [circuit.find_bit(q).index for q in item.qubits])
    angles = np.random.default_rng(0).uniform(-3, 3, result.num_parameters)
    return result.assign_parameters(angles)


def _suite():
    if folder is not None:
        load = functools.partial(qasm2.load, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return {path.stem: _gates_only(load(path)) for path in sorted(Path(folder).glob("*.qasm"))}
    from mqt.bench import BenchmarkLevel, get_benchmark

    return {
        f"{name}, {size}": _gates_only(get_benchmark(name, BenchmarkLevel.ALG, size))
        for name, size in MQT_BENCH.items()
    }


def _size(circuit):
    """The two-qubit gates, and their depth."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda item: len(item.qubits) == 2)


def _unrolled(circuit):
    basis = ["cx", "rz", "rx", "ry", "h", "s", "sdg", "t", "tdg", "x", "swap"]
    return transpile(circuit, basis_gates=basis, optimization_level=0)


def _tket(circuit, pauli):
    """tket's circuit without its last permutation, which is free, and the seconds that it took."""
    from pytket.extensions.qiskit import qiskit_to_tk, tk_to_qiskit
    from pytket.passes import FullPeepholeOptimise, GreedyPauliSimp, SequencePass

    converted = qiskit_to_tk(_unrolled(circuit))
    passes = SequencePass([*[GreedyPauliSimp()] * pauli, FullPeepholeOptimise()], strict=False)
    seconds = timed(passes.apply, converted)[1]
    return tk_to_qiskit(converted, replace_implicit_swaps=False, perm_warning=False), seconds


@functools.cache
def _results():
    """For each tool and device, the two-qubit gates, their depth and the seconds of each circuit."""
    suite, found = _suite().values(), {}

    def record(tool, compile_for):
        for device, arguments in DEVICES.items():
            runs = [compile_for(index, arguments) for index in range(len(suite))]
            found[tool, device] = np.array([[*_size(c), seconds] for c, seconds in runs])

    def qiskit(circuit, arguments, level=3):
        return timed(transpile, circuit, optimization_level=level, **arguments)

    suite = list(suite)
    for level in (3, 2):
        record(f"Qiskit, level {level}", lambda k, given, n=level: qiskit(suite[k], given, n))
    for level in (2, 3):
        manager = functools.partial(generate_flag_pass_manager, level)
        record(f"Ours, level {level}", lambda k, given, m=manager: timed(m(**given).run, suite[k]))
    if installed("pytket"):
        names = "tket, `FullPeepholeOptimise`", "tket, `GreedyPauliSimp` first"
        for pauli, name in enumerate(names):
            done = [_tket(circuit, pauli) for circuit in suite]

            def routed(index, given, done=done):
                result, seconds = qiskit(done[index][0], given)
                return result, seconds + done[index][1]

            record(name, routed)
        for device in DEVICES:
            first, second = (found[name, device] for name in names)
            better = np.where(first[:, :1] <= second[:, :1], first, second)
            better[:, 2] = first[:, 2] + second[:, 2]
            found["tket, the better of both", device] = better
    return found


def _summary(tool, device):
    ours, plain = _results()[tool, device], _results()["Qiskit, level 3", device]
    shares = np.maximum(ours[:, :2], 1) / np.maximum(plain[:, :2], 1)
    return *np.exp(np.log(shares).mean(axis=0)), ours[:, 2].sum()


def table():
    for tool in dict.fromkeys(tool for tool, _ in _results()):
        row = {"Tool": tool}
        for device in DEVICES:
            gates, depth, seconds = _summary(tool, device)
            row |= {
                f"{device}: gates (depth)": f"{gates:.2f} ({depth:.2f})",
                f"{device}: seconds": float(f"{seconds:.2g}"),
            }
        yield row


def each_circuit():
    tools = ["Qiskit, level 3", "tket, the better of both", "Ours, level 3"]
    tools = [tool for tool in tools if (tool, "All-to-all") in _results()]
    heading = " / ".join(tool.split(",")[0] for tool in tools)
    for index, name in enumerate(_suite()):
        yield {heading: f"`{name}`"} | {
            device: " / ".join(f"{_results()[tool, device][index, 0]:.0f}" for tool in tools)
            for device in DEVICES
        }


def plot(axes):
    """The share of Qiskit's gates against the time for the whole suite."""
    for index, tool in enumerate(dict.fromkeys(tool for tool, _ in _results())):
        for device, marker in zip(DEVICES, "os", strict=True):
            gates, _, seconds = _summary(tool, device)
            label = tool.replace("`", "") if marker == "o" else None
            axes.semilogx(seconds, gates, marker, color=f"C{index}", label=label)
    axes.set(xlabel="Seconds", ylabel="Share of Qiskit's two-qubit gates")
    axes.set_title("Circles are all-to-all, and squares heavy-hex")


def _bqskit(text):
    import bqskit
    from bqskit.ir.lang import get_language

    circuit = get_language("qasm").decode(text)
    result, seconds = timed(bqskit.compile, circuit, optimization_level=3, seed=0)
    return result.to("qasm"), seconds


def beside_bqskit(count=3):
    """The shortest circuits of the suite that Qiskit leaves with 30 two-qubit gates or more."""
    plain = {name: transpile(c, optimization_level=3, **IBM) for name, c in _suite().items()}
    sizes = sorted((_size(circuit)[0], name) for name, circuit in plain.items())
    for size, name in [entry for entry in sizes if entry[0] >= 30][:count]:
        circuit = _suite()[name]
        result, seconds = timed(generate_flag_pass_manager(3, **IBM).run, circuit)
        text = qasm2.dumps(transpile(circuit, basis_gates=["cx", "u3"], optimization_level=1))
        done = isolated(_bqskit, text, timeout=BQSKIT_SECONDS) if installed("bqskit") else None
        peer, peer_seconds = done[0] if done else (None, None)
        peer = peer and transpile(QuantumCircuit.from_qasm_str(peer), optimization_level=3, **IBM)
        yield {
            "Circuit": f"`{name}`",
            "Qiskit": size,
            "Ours": _size(result)[0],
            "BQSKit": peer and _size(peer)[0],
            "Ours, seconds": float(f"{seconds:.2g}"),
            "BQSKit, seconds": peer_seconds or f"stopped at {BQSKIT_SECONDS}",
        }


def _wide_circuit(gates, qubits=100):
    """Random CX, H and T gates between neighbours on a line."""
    circuit, rng = QuantumCircuit(qubits), np.random.default_rng(0)
    for low in rng.integers(qubits - 1, size=gates).tolist():
        for qubit in (low, low + 1):
            getattr(circuit, rng.choice(["h", "t", "s", "id"]))(qubit)
        circuit.cx(*rng.permutation([low, low + 1]).tolist())
    return circuit


def _scaled(gates):
    arguments = {**IBM, "coupling_map": CouplingMap.from_line(100)}
    generate_flag_pass_manager(**arguments).run(_wide_circuit(300))
    circuit = _wide_circuit(gates)
    plain, plain_seconds = timed(transpile, circuit, **arguments)
    result, seconds = timed(generate_flag_pass_manager(**arguments).run, circuit)
    return _size(plain)[0], plain_seconds, _size(result)[0], seconds


def scale():
    for gates in (5000, 50000):
        (plain, plain_seconds, ours, seconds), memory = isolated(_scaled, gates)
        yield {
            "Two-qubit gates": gates,
            "Qiskit": plain,
            "Ours": ours,
            "Qiskit, seconds": plain_seconds,
            "Ours, seconds": seconds,
            "Peak MB": memory,
        }
