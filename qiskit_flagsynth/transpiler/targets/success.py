"""What a circuit costs on a device: its two-qubit gates, their depth, and its chance of success."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ForLoopOp
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_flagsynth.circuit.instructions import has_blocks
from qiskit_flagsynth.transpiler.targets.calibration import (
    BROKEN_LOSS,
    Qubits,
    decay_rates,
    loss_of,
)

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class PlacedInstruction(NamedTuple):
    """An instruction on physical qubits."""

    name: str
    qubits: Qubits
    #: Its classical bits, which also put instructions in order.
    clbits: tuple[Hashable, ...] = ()
    #: How often the loops around it run it.
    repeats: int = 1
    #: The seconds that a delay lasts.
    wait: float = 0.0


class Usage:
    """The instructions of a circuit, and what they cost on a target.

    A ``for`` loop counts as often as it runs, and a ``while`` loop once. Of the branches of a
    condition, the one with the least chance of success counts, or else the one with most gates.
    """

    def __init__(
        self, circuit: QuantumCircuit, target: Target | None, wires: Sequence[int] | None = None
    ) -> None:
        self._target = target
        self._steps = list(self._read(circuit, wires or range(circuit.num_qubits)))
        #: How often each instruction runs, by its name and its qubits. Barriers are left out.
        self.counts = Counter[tuple[str, Qubits]]()
        for step, count in Counter(self._steps).items():
            if step.name != "barrier":
                self.counts[step.name, step.qubits] += count * step.repeats
        #: The gates on two or more qubits.
        self.two_qubit_gates = sum(n for (_, qubits), n in self.counts.items() if len(qubits) > 1)

    @functools.cached_property
    def two_qubit_depth(self) -> int:
        """The layers of two-qubit gates."""
        return self.depth(lambda step: len(step.qubits) > 1)

    def depth(self, is_counted: Any) -> int:
        """Return the most steps on any path for which ``is_counted(step)`` holds."""
        reached = defaultdict[Hashable, int](int)
        for step in self._steps:
            length = step.repeats * (step.name != "barrier" and is_counted(step))
            if length or step.clbits or len(step.qubits) > 1:
                wires = step.qubits + step.clbits
                end = max([reached[wire] for wire in wires], default=0) + length
                for wire in wires:
                    reached[wire] = end
        return max(reached.values(), default=0)

    @functools.cached_property
    def idle_times(self) -> dict[int, float]:
        """The seconds that each qubit waits between its first and its last instruction."""
        durations = {key: self._property(*key, "duration") or 0.0 for key in self.counts}
        # Time runs backwards from the end of the circuit, so that all is as late as possible.
        clock, idle = defaultdict[Hashable, float](float), defaultdict[int, float](float)
        next_use: dict[int, float] = {}
        for name, qubits, clbits, repeats, wait in reversed(self._steps):
            wires = qubits + clbits
            start = clock[wires[0]] if len(wires) == 1 else max(map(clock.__getitem__, wires))
            is_active = name not in ("barrier", "delay")
            end = start + repeats * (durations[name, qubits] if is_active else wait)
            for wire in wires:
                clock[wire] = end
            for qubit in qubits if is_active else ():
                idle[qubit] += start - next_use.get(qubit, start)
                next_use[qubit] = end
        return dict(idle)

    @functools.cached_property
    def broken(self) -> list[tuple[str, Qubits]]:
        """The instructions whose error rate is 1."""
        return sorted(key for key in self.counts if (self._property(*key, "error") or 0) >= 1)

    @functools.cached_property
    def loss(self) -> float:
        """-ln(success), in which each broken gate counts as `BROKEN_LOSS`."""
        if self._target is None:
            return 0.0
        rates = decay_rates(self._target)
        gates = (n * loss_of(self._property(*key, "error")) for key, n in self.counts.items())
        decay = (time * rates.get(qubit, 0.0) for qubit, time in self.idle_times.items())
        return math.fsum(gates) + (math.fsum(decay) if rates else 0.0)

    @property
    def success(self) -> float:
        """The estimate of `estimate_success`."""
        return 0.0 if self.loss >= BROKEN_LOSS and self.broken else math.exp(-self.loss)

    def unsupported(self) -> list[tuple[str, Qubits]]:
        """Return the instructions that the target does not run on their qubits."""
        target = self._target
        if target is None:
            return []
        return sorted(key for key in self.counts if not target.instruction_supported(*key))

    def _property(self, name: str, qubits: Qubits, figure: str) -> float | None:
        if self._target is None or name not in self._target:
            return None
        stated = self._target[name]
        return getattr(stated.get(qubits) or stated.get(None), figure, None)

    def _read(self, circuit: QuantumCircuit, wires: Sequence[int]) -> Iterator[PlacedInstruction]:
        place = dict(zip(circuit.qubits, wires, strict=True)).__getitem__
        for item in circuit.data:
            qubits = tuple(map(place, item.qubits))
            if not qubits:
                continue
            if item.is_standard_gate():
                yield PlacedInstruction(item.name, qubits)
            elif has_blocks(item):
                yield from self._read_blocks(item, qubits)
            elif item.is_directive() or item.is_control_flow():
                yield PlacedInstruction("barrier", qubits)
            elif item.name == "delay":
                yield PlacedInstruction("delay", qubits, wait=self._seconds(item.operation))
            else:
                yield PlacedInstruction(item.name, qubits, item.clbits)

    def _read_blocks(self, item: CircuitInstruction, qubits: Qubits) -> Iterator[PlacedInstruction]:
        operation, fence = item.operation, PlacedInstruction("barrier", qubits, item.clbits)
        bodies = [Usage(block, self._target, qubits) for block in operation.blocks]
        worst = max(bodies, key=lambda body: (body.loss, body.two_qubit_gates), default=None)
        repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        yield fence
        if worst is not None and repeats:
            yield from (step._replace(repeats=step.repeats * repeats) for step in worst._steps)
        yield fence

    def _seconds(self, delay: Any) -> float:
        """Return the length of a delay, or 0 if it is not known yet."""
        unit = getattr(self._target, "dt", None) if delay.unit == "dt" else _SECONDS.get(delay.unit)
        try:
            return float(delay.duration) * (unit or 0.0)
        except TypeError:
            return 0.0


def estimate_success(circuit: QuantumCircuit, backend_or_target: BackendV2 | Target) -> float:
    """Estimate the chance that a device runs a circuit without an error.

    The estimate is the product of 1 - error over the circuit's instructions, times
    exp(-t·(1/T1 + 2/T2)/4) for the time t that each qubit idles between its first and its last
    instruction, with all of them scheduled as late as possible. A figure that the target lacks
    counts as no error. Barriers and delays only shape the schedule. A ``for`` loop counts as often
    as it runs, a ``while`` loop once, and a condition as its worst branch.

    Args:
        circuit: A circuit that has been transpiled for the device.
        backend_or_target: The device.

    Raises:
        ValueError: If the device does not run one of the circuit's instructions.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> from qiskit_flagsynth import estimate_success
        >>> backend, circuit = GenericBackendV2(2, seed=0), QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> error = backend.target["cx"][0, 1].error
        >>> abs(estimate_success(circuit, backend) - (1 - error)) < 1e-15
        True
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be a QuantumCircuit, not a {type(circuit).__name__}.")
    if not isinstance(backend_or_target, BackendV2 | Target):
        raise TypeError(
            f"backend_or_target must be a backend or a Target, not {backend_or_target!r}."
        )
    usage = Usage(circuit, getattr(backend_or_target, "target", backend_or_target))
    for name, qubits in usage.unsupported():
        raise ValueError(
            f"The device does not run '{name}' on qubits {qubits}. Transpile the circuit first."
        )
    return usage.success
