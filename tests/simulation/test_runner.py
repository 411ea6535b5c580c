import socket
import sys

import pytest
from distributed import LocalCluster

from selcore import SelcoreError, SelcoreWarning
from selcore.estimation.estimate import estimate
from selcore.simulation import runner
from selcore.simulation.designs import Design
from selcore.simulation.journal import journal_text
from selcore.simulation.runner import run, run_batches
from selcore.simulation.study import Study, grid
from selcore.simulation.trials import Method, OwnData

METHOD = Method(starts=5, directions=10)
CELLS = grid(Design(), [METHOD, Method.as_in_paper(directions=10)], [24], [10], [0, 1])


def new_study():
    return Study(CELLS, reps=30, seed=3)


def start_cluster(workers, **options):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
    )


@pytest.fixture(scope="module")
def serial():
    return journal_text(run(new_study()))


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(2) as started:
        started.wait_for_workers(2)
        yield started


def test_joblib_gives_the_serial_numbers(serial):
    assert journal_text(run(new_study(), jobs=2)) == serial


def test_two_dask_workers_give_the_serial_numbers(serial, cluster, monkeypatch):
    monkeypatch.setattr(runner, "_TASKS_IN_FLIGHT", 4)
    assert journal_text(run(new_study(), scheduler=cluster.scheduler_address)) == serial


def test_own_data_travels_to_dask_workers(cluster):
    model = CELLS[0].model
    estimation = estimate(CELLS[0].simulated(0, 0)[0].panel(model), model)
    cells = [OwnData(estimation, METHOD.clustering(2, 0), METHOD.search)]
    remote = run(Study(cells, 5), scheduler=cluster.scheduler_address)
    assert journal_text(remote) == journal_text(run(Study(cells, 5)))


def test_workers_with_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(runner, "__version__", "0.0.0")
    with pytest.raises(SelcoreError, match="Install the same on all"):
        run(new_study(), scheduler=cluster.scheduler_address)


def test_a_scheduler_without_workers_says_so():
    with (
        start_cluster(0, processes=False, protocol="tcp://") as empty,
        pytest.warns(SelcoreWarning, match="no worker yet"),
    ):
        run(run(Study(CELLS, 1)), scheduler=empty.scheduler_address)


def test_a_scheduler_that_goes_away_is_a_refusal(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_SECONDS", 1)
    study = Study(CELLS, 500)
    with start_cluster(1, processes=False, protocol="tcp://") as doomed:
        batches = run_batches(study, scheduler=doomed.scheduler_address)
        next(batches)
    with pytest.raises(SelcoreError, match="cluster failed"):
        list(batches)
    assert 0 < study.completed < study.total


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_stopped_study_goes_on_to_the_same_numbers(serial, jobs):
    study = new_study()
    batches = run_batches(study, jobs, batch=7)
    kept = sum(len(next(batches)[1]) for _ in range(3))
    batches.close()
    assert study.completed == kept < study.total
    assert journal_text(run(study)) == serial


def test_cells_advance_together():
    batches = run_batches(new_study(), batch=2)
    assert [next(batches)[0] for _ in range(8)] == [0, 1, 2, 3] * 2


def test_a_port_where_no_scheduler_listens_is_a_refusal(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(SelcoreError, match="No Dask scheduler answers"):
            run(new_study(), scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SelcoreError, match=r"\[cluster\]"):
        run(new_study(), scheduler="unused")


@pytest.mark.parametrize("jobs", [0, -2, 1.5])
def test_impossible_jobs_are_refused(jobs):
    with pytest.raises(SelcoreError, match="jobs"):
        run(new_study(), jobs)
