"""The package as a whole: its names, its layers and the code in its docs."""

import ast
import re
from pathlib import Path

import pytest

import qiskit_flagsynth

ROOT = Path(__file__).parent.parent
PACKAGE = Path(qiskit_flagsynth.__file__).parent
LAYERS = [
    "linalg",
    "tables",
    "fitting",
    "decompositions",
    "approximation",
    "search",
    "clifford_t",
    "exceptions",
    "numerics",
    "bridge",
    "inputs",
    "phase_gradient",
    "resources",
    "jobs",
    "library",
    "transpiler",
    "synthesis",
]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if "```python" in page.read_text("utf-8")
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_in_the_docs_runs_and_checks_itself(page):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    assert "assert " in code
    if "pyscf" in code:
        pytest.importorskip("pyscf")
    exec(compile(code, page.name, "exec"), {})
