"""Jobs on threads and on a user's executor."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.synthesis import synth_qft_full

from qiskit_flagsynth import FlagResynthesis
from qiskit_flagsynth.linalg.small import defect
from qiskit_flagsynth.linalg.stopping import Stopped
from qiskit_flagsynth.runtime import workers
from qiskit_flagsynth.runtime.workers import Workers
from tests.checks import run_python

# These limits only turn a hang into a failure.
PATIENCE = 120


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_can_run_qiskits_threaded_passes():
    code = f"""
    import multiprocessing, os, threading
    from concurrent.futures import ProcessPoolExecutor
    from qiskit import generate_preset_pass_manager
    from qiskit.circuit.library import efficient_su2, quantum_volume
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.transpiler import CouplingMap
    from qiskit_flagsynth.runtime.workers import Workers

    def compiled(circuit, target, level):
        return generate_preset_pass_manager(level, target=target, seed_transpiler=1).run(circuit)

    def give_up():
        for child in multiprocessing.active_children():
            child.kill()

    links = CouplingMap.from_heavy_hex(3)
    target = GenericBackendV2(links.size(), coupling_map=links, seed=0).target
    circuits = quantum_volume(6, seed=0), efficient_su2(8)
    jobs = [(circuit, target, level) for circuit in circuits for level in range(4)]
    expected = [compiled(*job) for job in jobs]
    timer = threading.Timer({PATIENCE}, give_up)
    timer.daemon = True
    timer.start()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        print(Workers(executor).run(compiled, jobs) == expected)
        print(executor.submit(os.getenv, "QISKIT_IN_PARALLEL").result())
    """
    printed = run_python(code, RAYON_NUM_THREADS=2, QISKIT_IN_PARALLEL="FALSE")
    assert printed.split() == ["True", "FALSE"]


def test_a_job_runs_its_own_jobs_in_place():
    executor = ThreadPoolExecutor(1)
    shared = Workers(executor)
    timer = threading.Timer(PATIENCE, lambda: executor.shutdown(wait=False, cancel_futures=True))
    timer.start()
    try:
        found = shared.run(lambda base: shared.run(pow, [(base, 2), (base, 3)]), [(2,), (3,)])
    finally:
        timer.cancel()
        executor.shutdown()
    assert found == [[4, 8], [9, 27]]


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("own_executor", [False, True])
def test_jobs_on_threads_stop_after_ctrl_c(monkeypatch, own_executor, nested):
    monkeypatch.setattr(workers, "thread_count", lambda: 2)
    started, stopped, abandoned = threading.Event(), threading.Event(), threading.Event()

    def endless():
        started.set()
        try:
            while not abandoned.is_set():
                defect(np.eye(2, dtype=complex))
        except Stopped:
            stopped.set()
            raise

    def interrupt(_):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(2) as executor:
        pool = Workers(executor if own_executor else None)
        second = (lambda: pool.run(endless, [(), ()])) if nested else endless
        try:
            with pytest.raises(KeyboardInterrupt):
                pool.run(lambda job: job(), [(started.wait,), (second,)], interrupt)
            assert stopped.wait(PATIENCE)
        finally:
            abandoned.set()
        assert pool.run(pow, [(2, 2), (2, 3)]) == [4, 8]


@pytest.mark.parametrize("executor", [ProcessPoolExecutor, ThreadPoolExecutor, "threads", 4])
def test_what_is_no_executor_is_refused(executor):
    with pytest.raises(TypeError, match="executor must be"):
        FlagResynthesis(executor=executor)(synth_qft_full(3))
