"""Checking the settings of a phase gradient circuit, and choosing its plan."""

import math

from qiskit_flagsynth.inputs.arguments import choice, integer, within_limit
from qiskit_flagsynth.phase_gradient.costs import Plan, Workload

#: The default limit on the gates and classical operations of a phase gradient circuit.
MAX_OPERATIONS = 10_000_000
# A double holds an angle to no more bits than this.
_MAX_BITS = 52


def check_settings(bits: int, rows: int | None, uncompute: str, building: bool = True) -> None:
    """Check the arguments that do not depend on the job."""
    if integer(bits, "bits", 2) > _MAX_BITS and building:
        raise ValueError(
            f"bits must be at most {_MAX_BITS}, the precision of an angle, not {bits}."
        )
    if rows is not None and integer(rows, "rows", 1) & (rows - 1):
        raise ValueError(f"rows must be a power of two, not {rows}.")
    choice(uncompute, "uncompute", ["measure", "unitary"])


def allowed_plans(workload: Workload, bits: int, rows: int | None, uncompute: str) -> list[Plan]:
    """Return the plan with these rows, or all plans if ``rows`` is None."""
    plan = Plan(workload, int(bits), int(rows or 1), uncompute == "measure")
    if plan.rows > 2**workload.main_bits:
        raise ValueError(
            f"rows={rows} is too large: the largest lookup has {2**workload.main_bits} addresses."
        )
    return plan.alternatives() if rows is None else [plan]


def make_plan(workload: Workload, bits: int, rows: int | None, uncompute: str) -> Plan:
    """Return the allowed plan with the fewest Toffoli gates."""
    return min(allowed_plans(workload, bits, rows, uncompute), key=lambda plan: plan.toffolis)


def fitted_plan(workload: Workload, bits: int, rows: int | None, uncompute: str) -> Plan:
    """Like `make_plan`, with fewer ``rows`` if structure has left no lookup that large."""
    return make_plan(workload, bits, rows and min(rows, 2**workload.main_bits), uncompute)


def check_size(plan: Plan, max_gates: int) -> Plan:
    """Return the plan, unless its circuit is too large to build."""
    what = "The circuit needs about {} operations (the estimate functions count without building)"
    within_limit(plan.size, max_gates, what, "max_gates")
    return plan


def error_bound(plan: Plan) -> float:
    """Return a bound in the spectral norm: rounding moves each adder's phases by at most π/2ᵇ."""
    return plan.workload.adders * math.pi / 2**plan.bits
