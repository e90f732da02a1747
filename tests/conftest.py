import pytest
from hypothesis import HealthCheck, settings

from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.synthesis.search import select_unitary, shortest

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


def pytest_addoption(parser):
    parser.addoption("--full-search", action="store_true", help="search at the default effort")


@pytest.fixture(autouse=True)
def _brief_search(request, monkeypatch):
    """Let the search for short circuits run only briefly, unless a test is about its counts."""
    select_unitary._by_search.cache_clear()
    if not (
        request.config.getoption("full_search") or request.node.get_closest_marker("full_search")
    ):
        monkeypatch.setattr(shortest, "_WORK", {size: w / 50 for size, w in shortest._WORK.items()})
