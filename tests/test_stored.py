"""Circuits that earlier releases stored. Each folder of `stored` was written by one release."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy, transpile
from qiskit.quantum_info import Operator

from qiskit_flagsynth import FlagSynthesis, FlagUnitaryGate
from tests.checks import BASIS, close, cx
from tests.families import haar

STORED = Path(__file__).parent / "stored" / "0.1.0"
OPERATORS = list(np.load(STORED / "operators.npz").values())


def unpickled(name):
    return pickle.loads((STORED / name).read_bytes())


def bound(circuit):
    return circuit.assign_parameters([0.4] * circuit.num_parameters)


def promised(circuit, matrix):
    """The columns that a gate promises. One that was not yet built may differ on others."""
    name = circuit[0].name
    columns = 2 if "isometry" in name else 1 if "state" in name or "mps" in name else len(matrix)
    if columns < len(matrix) and name.startswith("c"):
        columns *= 2
    return (matrix.T if name.endswith("_dg") else matrix)[:, :columns]


def test_qpy_files_load():
    with (STORED / "circuits.qpy").open("rb") as file:
        circuits = qpy.load(file)
    for circuit, expected in zip(circuits, OPERATORS, strict=True):
        close(Operator(bound(circuit)).data, expected)


@pytest.fixture
def same_qiskit_pickles():
    try:
        return unpickled("lazy.pickle"), unpickled("defined.pickle")
    except (AttributeError, ImportError, TypeError, ValueError):
        import qiskit

        if qiskit.__version__.startswith("2.6"):
            raise
        pytest.skip("Qiskit's own pickles are tied to its version, and these are from 2.6")


def test_pickles_load_and_their_gates_work(same_qiskit_pickles):
    for circuit, expected in zip(map(bound, same_qiskit_pickles[0]), OPERATORS, strict=True):
        lowered = transpile(circuit, basis_gates=BASIS, optimization_level=0)
        for found in (circuit, lowered, circuit.inverse().inverse()):
            close(promised(circuit, Operator(found).data), promised(circuit, expected))


def test_pickled_definitions_are_kept(same_qiskit_pickles):
    for circuit, expected in zip(
        same_qiskit_pickles[1], OPERATORS[:3] + OPERATORS[18:24], strict=True
    ):
        close(Operator(circuit).data, expected)


def test_pickled_gates_keep_their_options(same_qiskit_pickles):
    plain, named = same_qiskit_pickles[0][0], same_qiskit_pickles[0][3]
    assert plain[0].operation == FlagUnitaryGate(haar(2))
    assert plain[0].operation.label == "U"
    assert not plain[0].operation._options.named
    assert cx(FlagSynthesis("block_zxz")(named)) == 27
