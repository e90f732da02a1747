"""Where each public name is defined."""

from qiskit_flagsynth.exceptions import SynthesisError
from qiskit_flagsynth.functions.block_encoding import synth_block_encoding
from qiskit_flagsynth.functions.clifford_t import synth_clifford_t
from qiskit_flagsynth.functions.evolution import synth_evolution
from qiskit_flagsynth.functions.isometry import synth_isometry
from qiskit_flagsynth.functions.mps import synth_mps
from qiskit_flagsynth.functions.multiplexer import (
    synth_diagonal,
    synth_multiplexed_rotation,
    synth_multiplexer,
)
from qiskit_flagsynth.functions.phase_gradient import synth_mps_phase_gradient, synth_phase_gradient
from qiskit_flagsynth.functions.precompile import precompile
from qiskit_flagsynth.functions.state import synth_state
from qiskit_flagsynth.functions.unitary import synth_flag, synth_unitary
from qiskit_flagsynth.library.block_encoding import BlockEncodingGate
from qiskit_flagsynth.library.evolution import FlagEvolution
from qiskit_flagsynth.library.flag_decomposition import flag_decomposition
from qiskit_flagsynth.library.isometry import FlagIsometryGate, FlagStatePreparation
from qiskit_flagsynth.library.mps import MPSPreparation
from qiskit_flagsynth.library.multiplexer import FlagDiagonalGate, MultiplexerGate
from qiskit_flagsynth.library.rotation import MultiplexedFlagGate, MultiplexedRotationGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.resources.counts import Resources, count_resources
from qiskit_flagsynth.resources.estimates import (
    Estimate,
    estimate_mps,
    estimate_state,
    estimate_unitary,
)
from qiskit_flagsynth.transpiler.passes.clifford_t_synthesis import CliffordTSynthesis
from qiskit_flagsynth.transpiler.passes.flag_resynthesis import FlagResynthesis
from qiskit_flagsynth.transpiler.passes.flag_synthesis import FlagSynthesis
from qiskit_flagsynth.transpiler.passes.phase_gradient_synthesis import PhaseGradientSynthesis
from qiskit_flagsynth.transpiler.plugins import FlagSynthesisPlugin
from qiskit_flagsynth.transpiler.preset import generate_flag_pass_manager
from qiskit_flagsynth.transpiler.targets.success import estimate_success
