"""Print benchmark tables, and with --update write them into the docs."""

import argparse
import re
from pathlib import Path

from benchmarks import brick_wall, counts, headline, phase_gradient, states, transpiling, unitaries
from benchmarks.measure import markdown
from qiskit_flagsynth.linalg.jit import expect_work

ROOT = Path(__file__).parent.parent
DEFAULT = {
    "unitary": unitaries.beside_qiskit,
    "peers": unitaries.beside_other_tools,
    "headline": headline.table,
    "methods": counts.methods,
    "structure": counts.structure,
    "routing": counts.routing,
    "clifford_t": counts.clifford_t,
    "transpile": transpiling.whole_transpiles,
    "overheads": transpiling.overheads,
    "states": states.dense_states,
    "isometries": states.isometries,
    "mps": states.matrix_product_states,
    "phase_gradient": phase_gradient.circuits,
    "estimates": phase_gradient.estimates,
    "brick_wall": brick_wall.convergence,
}
SLOW = {"largest": unitaries.largest, "bqskit": brick_wall.beside_bqskit}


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
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - DEFAULT.keys() - SLOW.keys():
        parser.error(f"unknown tables {sorted(unknown)}; choose from {known}")
    expect_work(10**6)
    for name in arguments.tables:
        table = markdown(list((DEFAULT | SLOW)[name]()))
        print(f"\n{name}\n\n{table}", flush=True)
        if arguments.update:
            update(name, table)
            if name == "headline":
                headline.plot().savefig(ROOT / "docs" / "headline.png", dpi=130)


if __name__ == "__main__":
    main()
