"""The README's table, and the plots."""

from benchmarks import chemistry, fidelity, workloads
from benchmarks.chains import hubbard
from benchmarks.clifford_t import Baseline
from benchmarks.measure import haar, holding
from qiskit_flagsynth import count_resources, estimate_unitary, synth_clifford_t

_COLUMNS = "Job", "Call", "Ours", "Best peer"


def _rows():
    (ours, theirs), _ = workloads.both_ways(holding(haar(4)), "Heavy-hex")
    yield (
        "A 4-qubit unitary on heavy-hex",
        '`transpile(..., unitary_synthesis_method="flag")`',
        f"{ours} CX",
        f"{theirs}, Qiskit",
    )
    curves = dict(fidelity.curves())
    count, _ = next(point for point in curves.pop("flagsynth") if point[1] <= 0.02)
    peers = [(n, tool) for tool, points in curves.items() for n, lost in points if lost <= 0.02]
    yield (
        "A 20-site ground state on a line",
        "`synth_mps(tensors, fidelity=0.98)`",
        f"{count} CX",
        "{}, {}".format(*min(peers)) if peers else None,
    )
    count = count_resources(synth_clifford_t(haar(4), epsilon=1e-3)).t
    yield (
        "A 4-qubit unitary in Clifford+T",
        "`synth_clifford_t(matrix, epsilon=1e-3)`",
        f"{count} T",
        f"{Baseline(holding(haar(4))).best(1e-3)[0]}, Qiskit",
    )
    row = chemistry.chain_row("Hubbard with both charges", hubbard, 10, 32)
    yield (
        "A Hubbard ground state, χ = 32",
        "`synth_mps_phase_gradient(tensors, bits=12)`",
        f"{row['Ours']} Toffoli",
        f"{row['Berry et al.']}, Berry et al. by formula",
    )


def table():
    return [dict(zip(_COLUMNS, row, strict=True)) for row in _rows()]


def crossover(axes):
    """Where phase gradient circuits take over from Clifford+T, with four T gates for a Toffoli."""
    sizes = range(1, 11)
    for epsilon, colour in ((1e-3, "C0"), (1e-10, "C1")):
        words = [estimate_unitary(n, epsilon=epsilon).t for n in sizes]
        adders = [4 * estimate_unitary(n, error=epsilon).toffoli for n in sizes]
        axes.semilogy(sizes, words, color=colour, marker="o", label=f"Clifford+T, {epsilon:g}")
        axes.semilogy(
            sizes, adders, color=colour, linestyle="--", label=f"phase gradient, {epsilon:g}"
        )
    axes.set(xlabel="Qubits", ylabel="T gates", title="A generic unitary, by estimate")


def figure(draw):
    from matplotlib.figure import Figure

    result = Figure(figsize=(8, 3.4), layout="constrained")
    draw(axes := result.subplots())
    axes.spines[["top", "right"]].set_visible(False)
    result.legend(frameon=False, loc="outside right center")
    return result
