"""The work of the unitary synthesis plugin, which Qiskit hands one matrix at a time."""

import warnings
from collections.abc import Mapping
from typing import Any

from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target
from qiskit.transpiler.passes import UnitarySynthesis
from qiskit.transpiler.passes.synthesis.default_unitary_synth_plugin import DefaultUnitarySynthesis

from qiskit_flagsynth.bridge.circuits import to_dag
from qiskit_flagsynth.inputs.options import read_config
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.transpiler.lowering.synthesizer import Synthesizer
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES, TargetProfile
from qiskit_flagsynth.transpiler.targets.two_qubit_blocks import as_two_qubit_blocks


def synthesizer_for(options: Mapping[str, Any]) -> Synthesizer:
    """Return a synthesizer for the basis, target and config among a plugin's options."""
    coupling_map = (options.get("coupling_map") or (None,))[0]
    profile = TargetProfile(options.get("target"), options.get("basis_gates"), coupling_map)
    settings, epsilon = read_config(options.get("config"))
    if epsilon is not None:  # The init stage would have left no matrix for the plugin.
        warnings.warn(
            "epsilon is ignored, because a unitary synthesis plugin cannot choose the error of the "
            "T gates. Use generate_flag_pass_manager(..., epsilon=...).",
            stacklevel=2,
        )
    return Synthesizer(settings, profile, rebase=True, t_error=profile.t_error)


def synthesize(unitary: Any, synthesizer: Synthesizer, options: Mapping[str, Any]) -> Any:
    """Return the ``DAGCircuit`` for a matrix."""
    qubits, profile = qubit_count(len(unitary)), synthesizer.profile
    coupling_map, places = options.get("coupling_map") or (None, list(range(qubits)))
    if 0 < qubits < _min_qubits(profile, options):
        return DefaultUnitarySynthesis().run(
            unitary,
            basis_gates=set(options.get("basis_gates") or profile.basis),
            target=options.get("target"),
            coupling_map=(coupling_map, places),
            natural_direction=options.get("natural_direction"),
            pulse_optimize=options.get("pulse_optimize"),
        )
    gates = synthesizer.of_matrix(unitary, places).gates
    if qubits < 3 or not profile.wants_blocks:
        return to_dag(gates, qubits)
    blocks = circuit_to_dag(as_two_qubit_blocks(gates, qubits, mirror=profile.favours_mirroring))
    # On an uneven target, a block can be synthesised only once routing has given it a link.
    return blocks if profile.is_uneven else _synthesize_blocks(blocks, profile, options)


def _min_qubits(profile: TargetProfile, options: Mapping[str, Any]) -> int:
    """Return the size below which Qiskit's own method knows better what the target needs."""
    if profile.is_clifford_t:
        # With no RZ in the basis, only Qiskit's method approximates one qubit by T gates.
        return 1 if "rz" in profile.basis else 2
    has_request = options.get("natural_direction") or options.get("pulse_optimize")
    return 1 if profile.runs_cx_ry_rz and not has_request else 3


def _synthesize_blocks(
    blocks: DAGCircuit, profile: TargetProfile, options: Mapping[str, Any]
) -> DAGCircuit:
    """Synthesise two-qubit blocks in a target's gates, as if all its qubits were linked."""
    target = options.get("target")
    if profile.target is None or target is None:
        return UnitarySynthesis(sorted(profile.basis)).run(blocks)
    all_to_all = Target()
    for name in sorted(profile.basis & STANDARD_GATES.keys()):
        all_to_all.add_instruction(target.operation_from_name(name), name=name)
    return UnitarySynthesis(sorted(profile.basis), target=all_to_all).run(blocks)
