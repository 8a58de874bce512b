"""n_jobs changes where the work is done, and nothing else."""

import io
import logging
import os
import pickle
import signal
import threading
import time
import tracemalloc

import cvxpy as cp
import joblib
import numpy as np
import pytest
from reference import Case, long_only, market, two_wells
from threadpoolctl import threadpool_info, threadpool_limits

import mocvx
from mocvx.engine import workers
from mocvx.engine.engine import Engine

pytestmark = pytest.mark.filterwarnings("error")
STARTS = np.random.default_rng(0).uniform(-2, 2, (6, 3))


def portfolio():
    return long_only(*market(8))


def denoising():
    x = cp.Variable(8)
    return Case([cp.Minimize(cp.sum_squares(x - np.arange(8) % 3)), cp.Minimize(cp.tv(x))])


def disc():
    x = cp.Variable(2)
    return Case([cp.Minimize(x[0]), cp.Minimize(x[1])], [cp.norm(x - 1) <= 1])


def bells():
    x = cp.Variable(2)
    return Case([cp.Minimize(1 - cp.exp(-cp.sum_squares(x - c))) for c in (-0.5, 0.5)], [x >= -1, x <= 1])


def spied(spy=lambda: None):
    """A model made of lambdas, whose gradient calls ``spy`` wherever it is evaluated."""
    x = cp.Variable(3)
    bowl = mocvx.smooth(lambda v: np.cosh(v).sum(), lambda v: (spy(), np.sinh(v))[1], convex=True)
    return Case([cp.Minimize(bowl(x)), *two_wells(x, (1, 2, 1))])


def away(action):
    """A spy that acts only in another process."""
    home = os.getpid()
    return lambda: os.getpid() == home or action()


def die_once(marker):
    def die():
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    return away(die)


def assert_same(parallel, serial, within=1e-5):
    assert [s.status for s in parallel] == [s.status for s in serial]
    assert all(s.converged for s in serial)
    ours, theirs = (np.array([s.objectives for s in run]) for run in (parallel, serial))
    assert (np.abs(ours - theirs) <= within * np.ptp(theirs, axis=0) + 1e-12).all()


@pytest.fixture
def reports(monkeypatch):
    """What came back from the workers. Without a look at it, a run that fell back to serial would pass."""
    seen, send = [], workers.Workers._send

    def recording(*arguments):
        seen.extend(found := send(*arguments))
        return found

    monkeypatch.setattr(workers.Workers, "_send", recording)
    return seen


def assert_done_by_workers(reports):
    done = sum(isinstance(report, workers.Points) for report in reports)
    assert done >= 2 and done + reports.count(workers.Undone.NEEDS_CONIC_FORM) == len(reports)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **where
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


@pytest.fixture(params=["loky", "threading", "dask"])
def backend(request):
    if request.param == "dask":
        request.getfixturevalue("cluster")
    with joblib.parallel_config(backend=request.param):
        yield request.param


@pytest.mark.parametrize(
    ("build", "route"),
    [(portfolio, "dual"), (denoising, "osqp"), (disc, "clarabel"), (disc, "ecos"), (bells, "auto")],
)
def test_every_route_matches_a_serial_run(build, route, reports, capfd):
    if route == "ecos":
        pytest.importorskip("ecos")
    for call in (mocvx.Problem.solve_many, mocvx.Problem.front):
        reports.clear()
        parallel = call(build().problem, 6, n_jobs=2, subproblem=route)
        if (
            build is not bells or call is mocvx.Problem.solve_many
        ):  # a nonconvex front sends only its slow runs
            assert_done_by_workers(reports)
        assert_same(parallel, call(build().problem, 6, subproblem=route))
    assert capfd.readouterr() == ("", "")


def test_every_back_end_finds_a_true_front(backend, reports, capfd):
    x = cp.Variable(8)
    case = Case([cp.Minimize(cp.sum_squares(x - np.arange(8) % 3)), cp.Minimize(cp.norm(cp.diff(x), 3))])
    front = case.problem.front(7, n_jobs=-1 if backend == "dask" else 2)
    assert capfd.readouterr() == ("", "")
    assert_done_by_workers(reports)
    assert_same(front, case.problem.front(7))
    case.assert_front(front, samples=2)


def test_lambdas_and_histories_travel_and_keep_their_order(backend, reports, monkeypatch):
    monkeypatch.setattr(workers, "CHUNK_ENTRIES", 1)
    monkeypatch.setattr(workers, "FEWEST_IN_CHUNK", 2)
    problem = spied().problem
    parallel, serial = (problem.solve_many(STARTS, n_jobs=n, history=True) for n in (2, 1))
    assert_done_by_workers(reports)
    assert_same(parallel, serial)
    for start, ours, theirs in zip(STARTS, parallel, serial, strict=True):
        np.testing.assert_allclose(ours.history.x[0], start)
        np.testing.assert_allclose(ours.history.x, theirs.history.x, atol=1e-8)


def test_minus_one_takes_every_core(reports):
    if (cores := joblib.cpu_count()) == 1:
        pytest.skip("there is one core")
    with joblib.parallel_config(backend="threading"):
        portfolio().problem.solve_many(2 * cores, n_jobs=-1)
    assert_done_by_workers(reports)
    assert len(reports) == cores


@pytest.mark.parametrize("n_jobs", [0, 1.5, True, "2"])
def test_a_bad_count_of_workers_is_refused(n_jobs):
    with pytest.raises(ValueError, match="n_jobs"):
        portfolio().problem.front(5, n_jobs=n_jobs)


def test_workers_ask_for_the_conic_form_when_descent_is_slow(reports):
    rng, x = np.random.default_rng(0), cp.Variable(12)
    factors = [np.geomspace(1, 100, 12)[:, None] * rng.standard_normal((12, 12)) for _ in range(2)]
    case = Case([cp.Minimize(cp.sum_squares(f @ (x - i)) + cp.norm(x)) for i, f in enumerate(factors)])
    found = case.problem.solve_many(2, n_jobs=2)
    assert workers.Undone.NEEDS_CONIC_FORM in reports
    assert_done_by_workers(reports)
    assert all(solution.converged for solution in found)


def test_the_time_limit_binds_in_the_workers(reports):
    found = spied(away(lambda: time.sleep(0.3))).problem.solve_many(STARTS[:2], n_jobs=2, time_limit=0.5)
    assert_done_by_workers(reports)
    assert [solution.status for solution in found] == ["time_limit"] * 2
    assert np.isfinite([solution.objectives for solution in found]).all()


def test_a_callback_runs_in_the_callers_process():
    seen = set()
    spied().problem.solve_many(STARTS, n_jobs=2, callback=lambda view: seen.add(view.start))
    assert seen == set(range(len(STARTS)))


@pytest.mark.parametrize("build", [portfolio, denoising, disc, bells])
def test_no_cvxpy_object_is_sent(build, monkeypatch):
    modules, unpack = set(), workers._in_worker

    class Customs(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module.partition(".")[0])
            return super().find_class(module, name)

    def inspecting(work, parcel, arguments):
        for contents in (pickle.loads(parcel), arguments):
            Customs(io.BytesIO(pickle.dumps(contents))).load()
        return unpack(work, parcel, arguments)

    monkeypatch.setattr(workers, "_in_worker", inspecting)
    with joblib.parallel_config(backend="threading"):
        build().problem.solve_many(6, n_jobs=2)
        build().problem.front(6, n_jobs=2)
    assert "mocvx" in modules and "cvxpy" not in modules


@pytest.mark.parametrize("held", [cp.Variable(), threading.Lock()], ids=["expression", "unpicklable"])
def test_a_function_that_cannot_travel_is_run_at_home(held, reports):
    problem = spied(lambda: held).problem
    assert_same(problem.solve_many(STARTS, n_jobs=2), problem.solve_many(STARTS))
    assert set(reports) == {workers.Undone.LOST}


def test_blas_has_one_thread_in_a_worker_and_is_restored_after(monkeypatch):
    seen, descend = [], Engine.descend

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def counting(*arguments, **options):
        proposals = descend(*arguments, **options)
        seen.append(threads())
        return proposals

    monkeypatch.setattr(Engine, "descend", counting)
    with threadpool_limits(2), joblib.parallel_config(backend="threading"):
        if 2 not in (before := threads()):
            pytest.skip("this BLAS has no threads to limit")
        bells().problem.solve_many(8, n_jobs=4)
        assert seen == [{1}] * 4 and threads() == before


def test_a_fault_keeps_its_type(backend, reports):
    x = cp.Variable(1)
    # Sound at the starts, where the gradient is checked, and faulty near the front.
    faulty = mocvx.smooth(lambda v: v @ v, lambda v: 2 * v if v[0] > 3 else {}["missing"], convex=True)
    with pytest.raises(KeyError, match="missing"):
        mocvx.Problem([faulty(x), cp.sum_squares(x - 1)]).solve_many([[5.0], [6.0]], n_jobs=2)
    assert len(reports) == 2 and all("KeyError" in report for report in reports)


def test_a_fault_in_the_workers_alone_is_raised_too():
    with pytest.raises(RuntimeError, match=r"(?s)A worker failed.*KeyError: 'missing'"):
        spied(away(lambda: {}["missing"])).problem.solve_many(STARTS, n_jobs=2)


def test_a_killed_loky_worker_loses_no_point(tmp_path, capfd):
    problem = spied(die_once(tmp_path / "died")).problem
    found = problem.solve_many(STARTS, n_jobs=2)
    assert (tmp_path / "died").exists()
    assert_same(found, problem.solve_many(STARTS))
    assert capfd.readouterr() == ("", "")


def test_a_model_of_many_megabytes_reaches_a_cluster_without_a_warning(cluster, reports):
    ballast = np.ones(1_500_000)
    with joblib.parallel_config(backend="dask"):
        spied(lambda: ballast).problem.solve_many(STARTS, n_jobs=-1)
    assert_done_by_workers(reports)


def test_a_killed_dask_worker_loses_no_point(cluster, tmp_path, reports):
    problem = spied(die_once(tmp_path / "died")).problem
    with joblib.parallel_config(backend="dask"):
        front = problem.front(7, n_jobs=-1)
    assert (tmp_path / "died").exists()
    assert_done_by_workers(reports)
    assert_same(front, problem.front(7))


def test_a_task_that_dask_gives_up_on_is_done_at_home(cluster, tmp_path, reports, monkeypatch):
    monkeypatch.setattr(cluster.cluster.scheduler, "allowed_failures", 0)
    problem = spied(die_once(tmp_path / "died")).problem
    cluster.wait_for_workers(2)
    with joblib.parallel_config(backend="dask"):
        found = problem.solve_many(STARTS, n_jobs=-1)
    assert workers.Undone.LOST in reports
    assert_same(found, problem.solve_many(STARTS))


def test_chunks_bound_the_memory_of_many_starts(monkeypatch):
    x, starts = cp.Variable(400), np.random.default_rng(0).standard_normal((100, 400))
    problem = Case(two_wells(x, np.zeros(400), np.ones(400))).problem

    def run(entries):
        monkeypatch.setattr(workers, "CHUNK_ENTRIES", entries)
        tracemalloc.start()
        try:
            return problem.solve_many(starts), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (whole, peak_whole), (chunked, peak_chunked) = run(10**9), run(8_000)
    assert_same(chunked, whole)
    assert peak_chunked < 8 * starts.nbytes < peak_whole / 2
