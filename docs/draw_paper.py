"""Draw the circuits of paper.md, with ``python docs/draw_paper.py``.

Qiskit's drawer has no symbol for the control of a multiplexer, so this script draws them itself.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from qiskit_flagsynth import flag_decomposition

UNITARY, FLAG, ROTATION, DIAGONAL = "#f4c2d7", "#ffd9a0", "#c4e8c2", "#bcd9f5"
ALL, LOWER, HIGHEST = [0, 1, 2], [0, 1], [2]


class Box(NamedTuple):
    label: str
    colour: str
    targets: list[int]
    controls: list[int] = ()


def draw(name, whole, parts):
    """Save the identity ``whole = parts``, with qubit 0 on top as in Qiskit."""
    qubits, end = len(whole.targets), len(parts) + 1.8
    figure = Figure(figsize=(0.8 * (end + 1.2), 0.5 * qubits + 0.1))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.1, end + 0.1), ylim=(qubits - 0.4, -0.6))
    axes.axis("off")
    for qubit in range(qubits):
        axes.text(-0.7, qubit, f"$q_{qubit}$", ha="right", va="center")
        axes.hlines([qubit, qubit], [-0.6, 1.4], [0.6, end], color="black", linewidth=1, zorder=0)
    axes.text(1, (qubits - 1) / 2, "=", ha="center", va="center", size=14)
    for x, box in [(0, whole), *((2.1 + index, box) for index, box in enumerate(parts))]:
        touched, top, height = [*box.targets, *box.controls], min(box.targets), len(box.targets)
        axes.vlines(x, min(touched), max(touched), color="black", linewidth=1, zorder=0)
        axes.plot([x] * len(box.controls), box.controls, "ks", markerfacecolor="white")
        corner = (x - 0.38, top - 0.35)
        axes.add_patch(Rectangle(corner, 0.76, height - 0.3, fc=box.colour, ec="black"))
        axes.text(x, top + (height - 1) / 2, box.label, ha="center", va="center")
    figure.savefig(Path(__file__).with_name(f"paper-{name}.png"), dpi=100)


unitary, flag = Box("U", UNITARY, ALL), Box("flag", FLAG, LOWER)
rz, ry = (Box(name, ROTATION, HIGHEST, LOWER) for name in ("RZ", "RY"))
euler = [Box("RZ", FLAG, [0]), Box("RY", FLAG, [0]), Box("RZ", DIAGONAL, [0])]
first, second = (Box(name, UNITARY, LOWER, HIGHEST) for name in "AB")
built = flag_decomposition(np.eye(8))
places = [[built.find_bit(qubit).index for qubit in item.qubits] for item in built.data[:-1]]
flags = [Box("flag", FLAG, qubits[:1], qubits[1:]) for qubits in places]

draw("flag", Box("U", UNITARY, [0]), euler)
draw("cosine-sine", unitary, [first, ry, second])
draw("flag-decomposition", unitary, [*flags, Box("Δ", DIAGONAL, ALL)])
draw("sdm", unitary, [flag, rz, flag, ry, flag, rz, Box("U′", UNITARY, LOWER)])
draw("sdm-flag", Box("flag", FLAG, ALL), [flag, rz, flag, ry, flag._replace(controls=HIGHEST)])
