"""How much work the stages spend on shortening a circuit, and what they tell each other."""

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.jobs.circuits import WORK_PER_GATE, Settings

#: The key in the property set that says that the circuit is one matrix, which has been searched.
IS_SETTLED = "flag_is_settled"
#: The key for the part of the allowed error, as arccos(√F), that the circuit's matrices took.
ANGLE_SPENT = "flag_angle_spent"

# For each optimization level, the work for each unit of effort, and the most qubits in a block.
_FACTORS, _WIDTHS = (0.0, 0.2, 0.12, 1.0), (3, 3, 4, 4)


def search_settings(config: Config, level: int, share: float = 1.0) -> Settings:
    """Return the settings for a share of the work of an optimization level."""
    work = WORK_PER_GATE * config.options.effort * _FACTORS[level] * share
    return Settings(work, _WIDTHS[level], config.options)
