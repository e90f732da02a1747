"""The README's table and plot."""

import functools

from qiskit.synthesis import qs_decomposition

from benchmarks.counts import built
from benchmarks.measure import at_its_best, haar

QUBITS = range(3, 8)
COLOURS = {"Qiskit": "#555555", "sdm": "#0072B2", "block_zxz": "#009E73", "brick_wall": "#D55E00"}


@functools.cache
def _counts(tool, qubits):
    return at_its_best(qs_decomposition(haar(qubits))) if tool == "Qiskit" else built(tool, qubits)


def table():
    for tool in COLOURS:
        row = {"CX / rotations": tool if tool == "Qiskit" else f"`{tool}`"}
        yield row | {f"{n} qubits": "{} / {}".format(*_counts(tool, n)) for n in QUBITS}


def plot():
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for index, (axes, name) in enumerate(
        zip(figure.subplots(1, 2), ["CX gates", "Rotations"], strict=True)
    ):
        for (tool, colour), marker in zip(COLOURS.items(), " os^", strict=True):
            shares = [100 * _counts(tool, n)[index] / _counts("Qiskit", n)[index] for n in QUBITS]
            axes.plot(QUBITS, shares, color=colour, marker=marker, label=tool, fillstyle="none")
        axes.set(
            title=name, xlabel="Qubits", xticks=QUBITS, ylabel="% of Qiskit's count", ylim=(55, 110)
        )
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left", ncols=2)
    return figure
