"""Ground states and distributions to a fidelity, on a line."""

import functools

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

from benchmarks.chains import gaussian_amplitudes, ground_state
from benchmarks.measure import IBM_BASIS, cpu_timed, cx, installed, isolated
from qiskit_flagsynth import MPSPreparation, synth_mps
from qiskit_flagsynth.linalg.chain import to_vector

CASES = [
    ("Ising", 20, 0.99),
    ("Ising", 20, 0.9999),
    ("Ising", 50, 0.997),
    ("Heisenberg", 20, 0.98),
    ("Heisenberg", 20, 0.995),
    ("Heisenberg", 50, 0.92),
    ("Gaussian", 12, 0.9999),
]


def table():
    ground_state("Ising", 6)
    for model, sites, fidelity in CASES:
        if model == "Gaussian":
            tensors, dmrg = (
                MPSPreparation.from_statevector(gaussian_amplitudes(sites)).tensors,
                None,
            )
        else:
            tensors, dmrg = ground_state(model, sites)
        circuit, seconds = cpu_timed(synth_mps, tensors, fidelity=fidelity)
        yield {
            "State": f"{model}, {sites} sites",
            "Asked": str(fidelity),
            "Reached": f"{circuit.metadata['fidelity']:.6f}",
            "CX": cx(circuit),
            "CX depth": circuit.depth(lambda item: item.name == "cx"),
            "CPU seconds": seconds,
            "DMRG, CPU seconds": dmrg,
        }


def _repeated(sites):
    """Copies of a 20-site chain, each fitted to the same fidelity."""
    tensors = ground_state("Ising", 20)[0] * (sites // 20)
    synth_mps(tensors[:20], fidelity=0.9)
    circuit, seconds = cpu_timed(synth_mps, tensors, fidelity=0.99 ** (sites / 20))
    return cx(circuit), seconds


def growth():
    for sites in (100, 1000):
        (count, seconds), memory = isolated(_repeated, sites)
        yield {"Sites": sites, "CX": count, "CPU seconds": seconds, "Peak MB": memory}


def _on_a_line(circuit, state):
    """The CX gates after routing, and the infidelity."""
    routed = transpile(
        circuit,
        basis_gates=IBM_BASIS,
        coupling_map=CouplingMap.from_line(circuit.num_qubits),
        seed_transpiler=0,
    )
    run = transpile(circuit, basis_gates=["cx", "u"], optimization_level=1)
    run.save_statevector()
    found = np.asarray(AerSimulator(method="statevector").run(run).result().get_statevector())
    return cx(routed), 1 - abs(np.vdot(state, found)) ** 2


def from_mps_to_circuit(tensors, **options):
    from mps_to_circuit import mps_to_circuit

    # It needs the left-canonical form, which is that of the mirrored chain.
    mirrored = [tensor.transpose(2, 1, 0) for tensor in reversed(tensors)]
    circuit = mps_to_circuit(
        [mirrored[0][0], *mirrored[1:-1], mirrored[-1][..., 0]], shape="lpr", **options
    )
    return circuit.reverse_bits()


@functools.cache
def curves():
    """Each tool's CX gates and infidelities on the 20-site Heisenberg chain."""
    tensors = ground_state("Heisenberg", 20)[0]
    state = to_vector(tensors)
    found = {"flagsynth": [synth_mps(tensors, fidelity=f) for f in (0.7, 0.9, 0.98, 0.995, 0.999)]}
    if installed("mps_to_circuit"):
        truncated = (MPSPreparation(tensors, max_bond=bond).tensors for bond in (2, 4, 8))
        found["mps-to-circuit, exact"] = [
            from_mps_to_circuit(chain, method="exact") for chain in truncated
        ]
        found["mps-to-circuit, approximate"] = [
            from_mps_to_circuit(tensors, method="approximate", num_layers=n) for n in (1, 3, 10)
        ]
    if installed("qiskit_addon_aqc_tensor") and installed("jax"):
        found["AQC-Tensor"] = [_aqc(tensors, layers) for layers in (2, 3)]
    return {
        tool: [_on_a_line(circuit, state) for circuit in circuits]
        for tool, circuits in found.items()
    }


def _aqc(tensors, layers):
    """AQC-Tensor's optimisation of a brick wall, started from singlets as suits this chain."""
    import quimb.tensor as qtn
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
    from scipy.optimize import minimize

    guess, sites = QuantumCircuit(len(tensors)), len(tensors)
    guess.x(guess.qubits)
    for low in range(0, sites, 2):
        guess.h(low)
        guess.cx(low, low + 1)
    for layer in range(1, 2 * layers):
        for low in range(layer % 2, sites - 1, 2):
            for rotate in (guess.rxx, guess.ryy, guess.rzz):
                rotate(0.1, low, low + 1)
    ansatz, start = generate_ansatz_from_circuit(guess, qubits_initially_zero=True)
    target = qtn.MatrixProductState(
        [tensors[0][0], *tensors[1:-1], tensors[-1][..., 0]], shape="lpr"
    )
    simulator = QuimbSimulator(qtn.CircuitMPS, autodiff_backend="jax")
    objective = MaximizeStateFidelity(qtn.CircuitMPS(psi0=target), ansatz, simulator)
    best = minimize(
        objective.loss_function, start, method="L-BFGS-B", jac=True, options={"maxiter": 300}
    )
    return ansatz.assign_parameters(best.x)


def peers():
    for tool, points in curves().items():
        cells = (f"{count} at {1 - infidelity:.4f}" for count, infidelity in points)
        yield {"Tool": tool, "CX on a line, at a fidelity": ", ".join(cells)}


def plot(axes):
    for (tool, points), marker in zip(curves().items(), "os^D", strict=False):
        axes.loglog(*zip(*points, strict=True), marker=marker, label=tool)
    axes.set(
        xlabel="CX gates on a line",
        ylabel="1 − fidelity",
        title="Heisenberg ground state, 20 sites",
    )
