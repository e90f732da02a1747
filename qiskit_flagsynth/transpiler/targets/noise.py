"""The error rates of a target, in the form in which synthesis weighs them."""

import statistics

from qiskit.transpiler import Target


def two_qubit_infidelity(target: Target | None) -> float:
    """Return the process infidelity of a typical two-qubit gate, or 0 if the target states none.

    Matrices are synthesised before the layout is chosen, so this is the median over the links, each
    with its best gate.
    """
    if target is None:
        return 0.0
    best: dict[frozenset[int], float] = {}
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            if qubits is not None and len(qubits) == 2 and properties and properties.error:
                link = frozenset(qubits)
                best[link] = min(best.get(link, 1.0), properties.error)
    # A target states the average gate infidelity, which is d/(d + 1) of the process infidelity.
    return min(1.25 * statistics.median(best.values()), 1.0) if best else 0.0
