"""The package as a whole: its names and its layers."""

import ast
from pathlib import Path

import pytest

import qiskit_flagsynth

PACKAGE = Path(qiskit_flagsynth.__file__).parent
LAYERS = [
    "linalg",
    "tables",
    "fitting",
    "decompositions",
    "approximation",
    "pauli",
    "search",
    "clifford_t",
    "exceptions",
    "numerics",
    "bridge",
    "commuting",
    "inputs",
    "phase_gradient",
    "resources",
    "jobs",
    "evolution",
    "library",
    "transpiler",
    "synthesis",
]


def test_the_public_names():
    assert all(callable(getattr(qiskit_flagsynth, name)) for name in qiskit_flagsynth.__all__)
    assert not hasattr(qiskit_flagsynth, "Options")
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if (PACKAGE / layer).is_dir()])
def test_imports_point_down(layer):
    imported = set()
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {name.split(".")[1] for name in imported if name.startswith("qiskit_flagsynth.")}
    assert ours <= set(LAYERS[: LAYERS.index(layer) + 1])
    knows_qiskit = any(name.split(".")[0] == "qiskit" for name in imported)
    assert knows_qiskit == (layer != "jobs" and LAYERS.index(layer) > LAYERS.index("exceptions"))
