"""What the strategies for commuting gates share: reading a circuit, and setting up the router."""

import contextlib
from collections.abc import Iterator

from qiskit import QuantumCircuit

from qiskit_flagsynth.fitting.ansatz import RZZ
from qiskit_flagsynth.synthesis.commuting.device import LinkGraph
from qiskit_flagsynth.synthesis.commuting.reading import StepCircuit, read
from qiskit_flagsynth.synthesis.commuting.routing import Router
from qiskit_flagsynth.synthesis.commuting.steps import UnsuitableError
from qiskit_flagsynth.transpiler.strategies.base import Context, NotApplicableError

# The router minimises the gates times the depth to this power. On today's devices, idle qubits
# lose about as much as the gates do.
_DEPTH_WEIGHTS = {"gates": 0.2, "success": 0.7, "depth": 4.0}
# Qiskit's passes may still take about this share off a proposal's gates or depth.
_SLACK = 0.9


@contextlib.contextmanager
def only_if_suitable() -> Iterator[None]:
    """Turn the methods' refusal of a circuit into the strategy's."""
    try:
        yield
    except UnsuitableError as error:
        raise NotApplicableError(str(error)) from None


def routes(context: Context) -> bool:
    """Tell whether a proposal is to place and route its own qubits."""
    return context.links is not None and context.may_route and context.profile.needs_routing


def has_rzz(context: Context) -> bool:
    """Tell whether the target runs an RZZ of any angle as one gate."""
    return context.profile.own_entangler is RZZ


def read_program(circuit: QuantumCircuit, context: Context) -> StepCircuit:
    """Return a circuit's steps. Swaps stay steps if Qiskit is to place the qubits."""
    return read(
        circuit,
        elide_swaps=routes(context),
        native=context.profile.basis,
        hls_config=context.hls_config,
    )


def router_for(context: Context) -> Router:
    """Return a router for the device, which heeds error rates only if the objective does."""
    links = dict(context.links or {})
    errors = links if context.objective == "success" else dict.fromkeys(links, 0.0)
    device = LinkGraph(errors, context.num_qubits)
    return Router(device, has_rzz(context), _DEPTH_WEIGHTS[context.objective], context.options.seed)


def may_win(gates: float, depth: float, context: Context) -> bool:
    """Tell whether a proposal of this size could beat plain Qiskit, and is worth finishing."""
    if context.baseline is None:
        return True
    smaller = _SLACK * gates <= context.baseline[0]
    shallower = _SLACK * depth <= context.baseline[1]
    return {"gates": smaller, "depth": shallower}.get(context.objective, smaller or shallower)
