"""A process that stays alive for one commit, and prepares and times cases when it is asked to."""

import faulthandler
import gc
import json
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from .. import cases
from ..instances import LARGE

CASES: dict[str, Callable[[], cases.Case]] = {
    **{f"large/{name}": partial(cases.large, name) for name in LARGE},
    **{f"small/{name}": partial(cases.small, name) for name in cases.METHODS},
}
HANG_SECONDS = 1800  # for one request, which may compile
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "RAYON")


class CaseError(Exception):
    """A case raised an error, gave an infeasible answer or ended its process."""


class SkippedError(CaseError):
    """The commit lacks a method, a feature or a package that the case needs."""


class Worker:
    """The caller's end. The process starts at the first request, and again after `close`."""

    def __init__(self, installation: Path) -> None:
        self._installation = installation
        self._process: subprocess.Popen[str] | None = None

    def send(self, *request: object) -> None:
        if self._process is None:
            self._process = self._start()
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # `receive` reports it
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def receive(self) -> Any:
        assert self._process is not None
        assert self._process.stdout is not None
        if not (line := self._process.stdout.readline()):
            code = self._process.wait()
            self.close()
            raise CaseError(f"Its process ended with code {code}.")
        outcome, value = json.loads(line)
        if outcome == "skipped":
            raise SkippedError(value)
        if outcome == "failed":
            raise CaseError(value)
        return value

    def seconds(self, calls: int) -> float:
        """The CPU time of one solve of the prepared case, as the mean of so many calls."""
        self.send("time", calls)
        return float(self.receive())

    def close(self) -> None:
        if self._process is not None:
            with suppress(BrokenPipeError), self._process:
                self._process.kill()
            self._process = None

    def _start(self) -> "subprocess.Popen[str]":
        # -S keeps out the editable install's finder, which would lend an old commit new modules.
        path = [self._installation, Path(__file__).parents[2], *sys.path]
        variables = {f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS}
        variables |= {"PYTHONPATH": os.pathsep.join(map(str, path)), "PYTHONHASHSEED": "0"}
        return subprocess.Popen(
            [sys.executable, "-S", "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            text=True,
        )


class _Server:
    """The process's end."""

    def __init__(self) -> None:
        self._cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
        self._case: cases.Case | None = None

    def prepare(self, name: str) -> cases.Answer:
        # Both commits compile at once on any core, but are timed on the same one.
        self._run_on(self._cores)
        self._case = None
        gc.collect()
        self._case = CASES[name]()
        answer = self._case.answer()
        self._run_on({max(self._cores, default=0)})
        return answer

    def time(self, calls: int) -> float:
        assert self._case is not None
        return timeit.timeit(self._case.solve, timer=time.process_time, number=calls) / calls

    def _run_on(self, cores: set[int]) -> None:
        if self._cores:
            os.sched_setaffinity(0, cores)


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # solvers print
    server = _Server()
    for line in sys.stdin:
        action, argument = json.loads(line)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            reply = "done", getattr(server, action)(argument)
        except NotImplementedError as error:
            reply = "skipped", str(error)
        except Exception as error:
            reply = "failed", f"{type(error).__name__}: {error}"
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        _serve()
