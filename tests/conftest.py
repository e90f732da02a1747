from hypothesis import HealthCheck, settings

from qiskit_flagsynth.linalg.jit import expect_work

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Compile at once. The interpreted kernels are tested in processes of their own.
expect_work(10**6)
