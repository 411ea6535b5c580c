"""Runs a study's missing replications here, on this machine's cores, or on a Dask cluster."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice

from selcore._options import whole_number
from selcore.errors import SelcoreError
from selcore.simulation.study import Study
from selcore.simulation.trials import Replication, Trial

Task = tuple[int, Trial, int, list[int]]
Batch = tuple[int, list[Replication]]

_CONNECT_SECONDS = 10
_TASKS_IN_FLIGHT = 2000


def run_batches(
    study: Study, jobs: int | None = 1, scheduler: str | None = None, batch: int = 20
) -> Generator[Batch, None, None]:
    """Fill the study, yielding (cell, replications) as each batch is added. Stop iterating to stop it.

    Args:
        jobs: worker processes; None or -1 for one on each core, 1 to stay in this process.
        scheduler: the address of a Dask scheduler whose workers have this version of selcore.
    """
    if jobs not in (None, -1):
        whole_number("jobs", jobs, 1, 1024)
    tasks = _tasks(study, whole_number("batch", batch, 1))
    if scheduler is not None:
        results = _on_dask(tasks, scheduler)
    elif jobs == 1 or study.total - study.completed <= batch:
        results = (_work(task) for task in tasks)
    else:
        results = _on_cores(tasks, jobs or -1)
    with closing(results):
        for cell, replications in results:
            study.add(cell, replications)
            yield cell, replications


def run(study: Study, jobs: int | None = 1, scheduler: str | None = None) -> Study:
    """Fill the study to its end."""
    for _ in run_batches(study, jobs, scheduler):
        pass
    return study


def _tasks(study: Study, batch: int) -> Iterator[Task]:
    # Cells advance together, so a study that is stopped early has something for each of them.
    for first in range(0, study.reps, batch):
        for index, cell in enumerate(study.cells):
            numbers = range(first, min(first + batch, study.reps))
            if missing := [number for number in numbers if number not in study.done[index]]:
                yield index, cell, study.seed, missing


def _work(task: Task) -> Batch:
    index, cell, seed, numbers = task
    return index, [cell.replicate(seed, number) for number in numbers]


def _on_cores(tasks: Iterator[Task], jobs: int) -> Generator[Batch, None, None]:
    from joblib import Parallel, delayed

    results = Parallel(jobs, return_as="generator_unordered")(delayed(_work)(task) for task in tasks)
    try:
        for batch in results:  # noqa: UP028, since `yield from` would close it before the filter is set
            yield batch
    finally:
        # Joblib warns of the tasks that it cancels, which is the point of stopping.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            results.close()


def _on_dask(tasks: Iterator[Task], scheduler: str) -> Generator[Batch, None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise SelcoreError(
            'A scheduler needs Dask. Install the extra from the project folder: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SelcoreError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        pending = as_completed(client.map(_work, list(islice(tasks, _TASKS_IN_FLIGHT))), loop=client.loop)
        for future in pending:
            pending.update([client.submit(_work, task) for task in islice(tasks, 1)])
            yield future.result()
