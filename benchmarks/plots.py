"""The frame of every plot, and the plot that has no table."""

from qiskit_flagsynth import estimate_unitary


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
