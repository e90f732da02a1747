"""Checking the settings of a phase gradient circuit, and choosing its plan."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.circuit.rows import KIND, TDG, T
from qiskit_flagsynth.fault_tolerant.phase_gradient.costs import Plan, Workload
from qiskit_flagsynth.fault_tolerant.phase_gradient.program import Program, workload_of
from qiskit_flagsynth.runtime.arguments import choice, integer, within_limit

#: The default limit on the gates and classical operations of a phase gradient circuit.
MAX_OPERATIONS = 10_000_000
# A double holds an angle to no more bits than this.
_MAX_BITS = 52
# A Toffoli gate whose target is fresh takes this many T gates.
_T_PER_TOFFOLI = 4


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


class Rank(NamedTuple):
    """What makes one circuit cheaper than another, the most important first."""

    #: The operations beyond the size limit.
    excess: int
    toffolis: float
    qubits: int


@dataclass(frozen=True)
class Planner:
    """The arguments of `synth_phase_gradient` that decide what a circuit costs."""

    bits: int
    rows: int | None
    uncompute: str
    max_gates: int

    def __post_init__(self) -> None:
        check_settings(self.bits, self.rows, self.uncompute)
        integer(self.max_gates, "max_gates", 1)

    @property
    def adder_error(self) -> float:
        """The most that rounding moves the phases of one adder."""
        return math.pi / 2**self.bits

    def plan(self, workload: Workload) -> Plan:
        """Return the plan with the fewest Toffoli gates, capping the rows at the addresses."""
        rows = self.rows and min(self.rows, 2**workload.main_bits)
        plans = allowed_plans(workload, self.bits, rows, self.uncompute)
        return min(plans, key=lambda plan: plan.toffolis)

    def check_rows(self, workload: Workload) -> None:
        """Refuse more rows than the largest lookup has addresses."""
        allowed_plans(workload, self.bits, self.rows, self.uncompute)

    def check_size(self, workload: Workload) -> Plan:
        """Return the plan, unless its circuit is too large to build."""
        plan = self.plan(workload)
        what = (
            "The circuit needs about {} operations (fewer rows take fewer, and the estimate "
            "functions count without building)"
        )
        within_limit(plan.size, self.max_gates, what, "max_gates")
        return plan

    def rank(self, workload: Workload, t_gates: int = 0) -> Rank:
        """Return what orders circuits from the cheapest on."""
        plan = self.plan(workload)
        excess = max(plan.size - self.max_gates, 0)
        return Rank(excess, plan.toffolis + t_gates / _T_PER_TOFFOLI, plan.extra_qubits)

    def rank_programs(self, programs: Sequence[Program]) -> Rank:
        """Return the `rank` of programs that run one after another."""
        tables = [program.gates for program in programs if program.gates is not None]
        t_gates = sum(int(np.isin(table[:, KIND], [T, TDG]).sum()) for table in tables)
        return self.rank(workload_of(programs), t_gates)

    def cheapest(self, routes: Iterable[list[Program]]) -> list[Program]:
        """Return the programs of the lowest `rank`."""
        return min(routes, key=self.rank_programs)

    def error_bound(self, programs: Sequence[Program]) -> float:
        """Return a bound in the spectral norm, in which the errors of the adders add up."""
        return workload_of(programs).adders * self.adder_error + sum(p.error for p in programs)

    @staticmethod
    def metadata(plan: Plan, error_bound: float) -> dict[str, float]:
        """Return the metadata of a circuit."""
        return {"bits": plan.bits, "rows": plan.rows, "error_bound": error_bound}
