"""BLAS's thread limits end as they began, and no circuit depends on them."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401  # Loads SciPy's BLAS before any limit is read.
from threadpoolctl import threadpool_info, threadpool_limits

import qiskit_flagsynth as fs
from qiskit_flagsynth.runtime.numerics import numerics
from tests.families import haar, haar_state


def limits():
    """The limits that hold for the whole process. Aer's BLAS has one for each thread instead."""
    pools = [pool for pool in threadpool_info() if pool.get("threading_layer") == "pthreads"]
    return {pool["num_threads"] for pool in pools}


def set_limits(count):
    # A thread that ends gives up threadpoolctl's control of the limit.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(threadpool_limits, count, user_api="blas").result()


@pytest.fixture
def threads():
    """Two worker threads, with BLAS on two threads and its limit under nobody's control."""
    if not limits():
        pytest.skip("No BLAS here has a process-wide limit.")
    before = max(limits())
    set_limits(2)
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        yield first, second
    set_limits(before)


def enter(thread, context):
    """Enter a context on a thread, and return a function that leaves it there."""
    stack = contextlib.ExitStack()
    thread.submit(stack.enter_context, context).result()
    return lambda: thread.submit(stack.close).result()


@pytest.mark.parametrize("first_to_end", [0, 1])
def test_overlapping_calls(threads, first_to_end):
    leave = [enter(thread, numerics(64)) for thread in threads]
    leave[first_to_end]()
    assert threads[1 - first_to_end].submit(limits).result() == {1}
    leave[1 - first_to_end]()
    assert limits() == {2}


def test_another_thread_can_set_a_limit_after_a_call(threads):
    def limited():
        with threadpool_limits(1, user_api="blas"):
            return limits()

    threads[0].submit(fs.synth_unitary, haar(4)).result()
    assert threads[1].submit(limited).result() == {1}
    assert limits() == {2}


def test_a_circuit_does_not_depend_on_the_limit():
    found = []
    for count in (1, 2):
        with threadpool_limits(count, user_api="blas"):
            gate = fs.MPSPreparation.from_statevector(3 * haar_state(15), normalize=True)
            found.append((b"".join(t.tobytes() for t in gate.tensors), fs.synth_unitary(haar(6))))
    assert found[0] == found[1]
