"""Print benchmark tables, and with --update write them into the docs."""

import argparse
import re
from pathlib import Path

from benchmarks import (
    brick_wall,
    chemistry,
    circuits,
    clifford_t,
    commuting,
    counts,
    devices,
    evolution,
    fidelity,
    hamiltonians,
    headline,
    phase_gradient,
    plots,
    shortest,
    state_methods,
    states,
    toffoli_peers,
    transpiling,
    unitaries,
    workloads,
)
from benchmarks.measure import markdown
from qiskit_flagsynth import precompile

ROOT = Path(__file__).parent.parent
DEFAULT = {
    "success": devices.table,
    "generic": workloads.generic,
    "workloads": workloads.table,
    "circuits": circuits.table,
    "each_circuit": circuits.each_circuit,
    "circuit_scale": circuits.scale,
    "commuting": commuting.sizes,
    "commuting_success": commuting.success,
    "commuting_noise": commuting.under_noise,
    "hamiltonians": hamiltonians.table,
    "hamiltonian_scale": hamiltonians.scale,
    "shortest": shortest.exact,
    "shortest_fidelity": shortest.to_a_fidelity,
    "shortest_noise": shortest.on_a_noisy_device,
    "hard_blocks": brick_wall.hard_blocks,
    "transpile": transpiling.many_blocks,
    "first_use": transpiling.first_use,
    "unitary": unitaries.beside_qiskit,
    "peers": unitaries.beside_other_tools,
    "methods": counts.methods,
    "structure": counts.structure,
    "fidelity": fidelity.table,
    "fidelity_peers": fidelity.peers,
    "fidelity_growth": fidelity.growth,
    "evolution": evolution.table,
    "evolution_trotter": evolution.beside_trotter,
    "state_kinds": state_methods.kinds,
    "state_peers": state_methods.peers,
    "depth": state_methods.depth_curves,
    "depth_noise": state_methods.under_noise,
    "aqc": state_methods.beside_aqc,
    "states": states.dense_states,
    "isometries": states.isometries,
    "mps": states.matrix_product_states,
    "sparse": chemistry.sparse_states,
    "block_encodings": chemistry.block_encodings,
    "clifford_t": clifford_t.shares,
    "clifford_t_peers": clifford_t.peers,
    "clifford_t_bases": clifford_t.bases,
    "phase_gradient": phase_gradient.circuits,
    "toffoli_states": toffoli_peers.states,
    "estimates": phase_gradient.estimates,
    "chemistry": chemistry.toffolis,
    "headline": headline.table,
}
SLOW = {
    "largest": unitaries.largest,
    "circuits_bqskit": circuits.beside_bqskit,
    "shortest_bqskit": shortest.beside_bqskit,
}
PLOTS = {
    "circuits": ("circuits", circuits.plot),
    "fidelity_peers": ("fidelity", fidelity.plot),
    "evolution_trotter": ("evolution", evolution.plot),
    "estimates": ("crossover", plots.crossover),
}


def update(name, table):
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for path in (ROOT / "README.md", ROOT / "docs" / "benchmarks.md"):
        text = pattern.sub(lambda match: f"{match[1]}{table}\n{match[2]}", path.read_text("utf-8"))
        path.write_text(text, "utf-8")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = f"{', '.join(DEFAULT)}; and, only if named, {', '.join(SLOW)}"
    parser.add_argument("tables", nargs="*", default=list(DEFAULT), help=known)
    parser.add_argument("--update", action="store_true", help="rewrite the tables in the docs")
    parser.add_argument("--qasm", type=Path, help="a folder of OpenQASM 2 files to shorten")
    parser.add_argument("--operators", type=Path, help="an .npz file of Pauli operators")
    arguments = parser.parse_args()
    if arguments.operators is not None and (arguments.update or not arguments.operators.is_file()):
        parser.error("--operators needs a file, and cannot be combined with --update")
    hamiltonians.file = arguments.operators
    if arguments.qasm is not None and not any(arguments.qasm.glob("*.qasm")):
        parser.error(f"{arguments.qasm} holds no .qasm file")
    circuits.folder = arguments.qasm
    if unknown := set(arguments.tables) - DEFAULT.keys() - SLOW.keys():
        parser.error(f"unknown tables {sorted(unknown)}; choose from {known}")
    precompile()
    for name in arguments.tables:
        table = markdown(list((DEFAULT | SLOW)[name]()))
        print(f"\n{name}\n\n{table}", flush=True)
        if arguments.update:
            update(f"{name}_qasm" if arguments.qasm else name, table)
            if name in PLOTS and not arguments.qasm:
                file, draw = PLOTS[name]
                plots.figure(draw).savefig(ROOT / "docs" / f"{file}.png", dpi=130)


if __name__ == "__main__":
    main()
