"""The runner: jobs go to workers, rows go to the store, and finished work is not repeated."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from foliobench.harness import store
from foliobench.harness.jobs import Job, Planner, finish
from foliobench.harness.rows import Row
from foliobench.harness.suites import Suite
from foliobench.harness.worker import Worker
from foliobench.problems.errors import DataError, FoliobenchError, InputError
from foliobench.registry import Method


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Settings:
    time_limit: float | None = None  # in place of the suite's
    jobs: int = 1
    memory_gb: float | None = None  # for each worker; by default they share 80% of the machine's
    force: bool = False


@dataclass
class Tally:
    """How far a run has come, in rows."""

    total: int = 0
    ran: int = 0
    reused: int = 0
    unavailable: int = 0
    current: str = ""
    skipped: dict[str, str] = field(default_factory=dict)  # what could not be built, and why

    @property
    def done(self) -> int:
        return self.ran + self.reused + self.unavailable


def run(
    suite: Suite,
    methods: Sequence[Method],
    out: Path,
    settings: Settings,
    warn: Callable[[str], None] = _ignore,
    progress: Callable[[Tally], None] = _ignore,
) -> Tally:
    """Add to `out` the rows of this suite that it lacks."""
    path = _results_file(out)
    stored = {} if settings.force else {r.slot: r.settings for r in store.read([path], _ignore)}
    planner = Planner(suite, methods, settings.time_limit)
    tally = Tally(total=sum(len(planner.calls(case)) for case in suite.cases))

    def pending() -> Iterator[Job]:
        for case in suite.cases:
            if not planner.calls(case):
                continue
            try:
                if case.dataset in tally.skipped:
                    raise DataError(tally.skipped[case.dataset])
                jobs = list(planner.jobs(case))
            except FoliobenchError as error:
                what = case.dataset if isinstance(error, DataError) else case.name
                if what not in tally.skipped:
                    warn(f"Skipping {what}: {error}")
                tally.skipped[what] = str(error)
                tally.unavailable += len(planner.calls(case))
                continue
            for job in jobs:
                if stored.get(job.blank.slot) == job.blank.settings:
                    tally.reused += 1
                    continue
                tally.current = f"{case.track}: {job.blank.method} on {case.market_name}"
                progress(tally)
                yield job

    def finished(row: Row) -> None:
        store.append(path, row)
        tally.ran += 1
        progress(tally)

    with threadpool_limits(1):  # judging one answer must not slow the timing of another
        _execute(pending(), finished, settings)
    return tally


def _results_file(out: Path) -> Path:
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / store.FILE_NAME).touch()
    except OSError as error:
        raise InputError(f"Results cannot be written to {out}: {error.strerror}.") from None
    return out / store.FILE_NAME


def _execute(jobs: Iterator[Job], finished: Callable[[Row], None], settings: Settings) -> None:
    share = 0.8 * psutil.virtual_memory().total / settings.jobs
    cap = share if settings.memory_gb is None else settings.memory_gb * 2**30
    workers = [Worker(cap) for _ in range(settings.jobs)]
    idle = list(workers)
    busy: dict[Future[Row], Worker] = {}
    with ThreadPoolExecutor(settings.jobs) as threads:
        try:
            while True:
                # The next job is built only when a core is free to build it.
                while idle and (job := next(jobs, None)):
                    worker = idle.pop()
                    busy[threads.submit(finish, job, worker)] = worker
                if not busy:
                    return
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    finished(future.result())
                    idle.append(busy.pop(future))
        finally:
            for worker in workers:
                worker.close()
