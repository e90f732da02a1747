"""Checks of a user's circuit that are quick enough to run before any work."""

import cmath
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    Gate,
    Instruction,
    ParameterExpression,
)
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.dagcircuit import DAGCircuit


def check_finite_angles(circuit: QuantumCircuit | DAGCircuit) -> None:
    """Raise ``ValueError`` if an angle, a matrix entry or a global phase is NaN or infinite.

    The check covers control flow, and gates that were made from circuits. It builds no definition,
    and passes over expressions with unbound parameters.
    """
    if not _is_finite(circuit.global_phase):
        raise ValueError("The circuit is not finite: its global phase is NaN or infinite.")
    is_dag = isinstance(circuit, DAGCircuit)
    for item in circuit.op_nodes() if is_dag else circuit.data:
        if item.is_standard_gate():
            for angle in item.params:
                # The difference is NaN unless the angle is finite.
                if angle - angle if type(angle) is float else not _is_finite(angle):
                    raise _not_finite(item.name)
        elif not _is_finite(_contents(item.op if is_dag else item.operation)):
            raise _not_finite(item.name)


def _not_finite(name: str) -> ValueError:
    return ValueError(f"The circuit is not finite: a parameter of {name!r} is NaN or infinite.")


def _contents(operation: Any) -> list[Any]:
    """Return the numbers, arrays and circuits that an operation was made from."""
    if isinstance(operation, AnnotatedOperation):
        powers = [getattr(modifier, "power", 1) for modifier in operation.modifiers]
        return [*powers, *_contents(operation.base_op)]
    if isinstance(operation, ControlledGate):
        return [*operation.params, *_contents(operation.base_gate)]
    if isinstance(operation, PauliEvolutionGate):
        terms = operation.operator if isinstance(operation.operator, list) else [operation.operator]
        return [*operation.params, *(np.asarray(term.coeffs) for term in terms)]
    if type(operation) in (Gate, Instruction):  # A subclass might have to build its definition.
        return [*operation.params, operation.definition]
    return getattr(operation, "params", [])


def _is_finite(value: Any) -> bool:
    """Tell whether a value holds no NaN or infinity. A circuit that does raises its own error."""
    if isinstance(value, float | complex | np.inexact):
        return cmath.isfinite(value)
    if isinstance(value, ParameterExpression):
        return bool(value.parameters) or cmath.isfinite(value.numeric())
    if isinstance(value, list | tuple):
        return all(map(_is_finite, value))
    if isinstance(value, np.ndarray):
        return value.dtype.kind not in "fc" or bool(np.isfinite(value).all())
    if isinstance(value, QuantumCircuit):
        check_finite_angles(value)
    return True
