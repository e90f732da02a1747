"""The init stage behind ``init_method="flag"``."""

from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass
from qiskit.transpiler.passes import BasisTranslator, HighLevelSynthesis

from qiskit_flagsynth.bridge.internals import VERSION, default_init_stage
from qiskit_flagsynth.inputs.options import Options, read_config
from qiskit_flagsynth.transpiler.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.exposure import Exposer
from qiskit_flagsynth.transpiler.flag_synthesis import lowered
from qiskit_flagsynth.transpiler.lowering import Lowering
from qiskit_flagsynth.transpiler.ties import Ties


class FlagInit(TransformationPass):
    """`FlagSynthesis` for a known target. Unitaries on fewer than ``least`` qubits are left."""

    def __init__(
        self,
        options: Options,
        device: Device,
        config: PassManagerConfig,
        least: int,
        relabels: bool,
    ) -> None:
        super().__init__()
        self._options, self._device, self._least, self._relabels = options, device, least, relabels
        self._zero = config.qubits_initially_zero
        self._kept = device.basis | set(config.hls_config.methods if config.hls_config else ())

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit."""
        lowering = Lowering(self._options, self._device, True, self._relabels, self._device.t_error)
        ties = Ties(self._device, lowering)
        exposer = Exposer(
            self._options,
            bare=False,
            kept=self._kept,
            width=dag.num_qubits(),
            ties=ties,
            hides_swaps=self._relabels,
            merges_powers=not self._device.counts_in_t,
        )
        return lowered(dag, exposer, self._zero, lowering, self._least)


class FlagCliffordT(TransformationPass):
    """`CliffordTSynthesis` for a known target. Only an ``epsilon`` needs a bound circuit."""

    def __init__(
        self,
        options: Options,
        device: Device,
        config: PassManagerConfig,
        epsilon: float | None,
        merges: bool = False,
    ) -> None:
        super().__init__()
        self._given = epsilon, options, device, config.qubits_initially_zero, config.hls_config
        self._merges = merges

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit in Clifford+T gates."""
        return to_clifford_t(dag, *self._given, self._merges)


class FlagPairs(TransformationPass):
    """Lower the unitaries that Qiskit's init stage leaves, for a basis that takes ours as built."""

    def __init__(self, options: Options, device: Device) -> None:
        super().__init__()
        self._options, self._device = options, device

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit."""
        return Lowering(self._options, self._device).run(dag, 1, own=False)


def init_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    """Return our synthesis around the stage that Qiskit would have used."""
    device = Device(config.target, config.basis_gates, config.coupling_map)
    for_us = config.unitary_synthesis_method in ("flag", "default")
    options, epsilon = read_config(config.unitary_synthesis_plugin_config if for_us else None)
    default = default_init_stage(config, level, device.counts_in_t) or PassManager()
    optimises = (level or 0) >= 2
    if device.runs_matrices or not (device.basis or device.laid_out or optimises):
        return default
    if epsilon is not None:
        if not device.counts_in_t:
            raise ValueError("epsilon is for a basis of Clifford+T gates, and this is not one.")
        # Qiskit's stage drops angles far above epsilon, and merges T gates into new rotations.
        return PassManager([FlagCliffordT(options, device, config, epsilon)])
    # Earlier versions approximate far more coarsely, by Solovay and Kitaev's method.
    approximates_rz = VERSION >= (2, 4)
    relabels = optimises and config.routing_method != "none"
    stage = PassManager([FlagInit(options, device, config, 3, relabels)])
    stage += default
    if config.translation_method == "synthesis" and device.basis:
        # That method fails on some gates outside the basis, such as those that controls leave.
        rules, basis = SessionEquivalenceLibrary, [*device.basis, "unitary", "swap"]
        stage.append(
            HighLevelSynthesis(
                config.hls_config,
                equivalence_library=rules,
                basis_gates=basis,
                qubits_initially_zero=config.qubits_initially_zero,
            )
        )
        # Before version 2.5 the translator cannot be told to pass over unitaries.
        if VERSION >= (2, 5) and not device.mixed:
            stage.append(BasisTranslator(rules, basis))
    if device.counts_in_t and approximates_rz and config.approximation_degree in (1, None):
        stage.append(FlagCliffordT(options, device, config, None, optimises))
    if (
        device.basis
        and device.takes_ours
        and not device.laid_out
        and config.approximation_degree in (1, None)
    ):
        stage.append(FlagPairs(options, device))
    return stage
