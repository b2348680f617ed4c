"""What runs inside a Dask worker."""

import io
import pickle
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from foliobench import registry
from foliobench.harness import provenance
from foliobench.harness.jobs import finish
from foliobench.harness.pools import memory_cap
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.harness.worker import Worker

IDLE_SECONDS = 60.0  # then a worker process ends, in case its client was killed

# By client and thread: the process, and the timer that will end it.
_workers: dict[tuple[str, int], tuple[Worker, threading.Timer]] = {}
_lock = threading.Lock()


def describe(
    methods: Sequence[tuple[str, str, str | None]],
) -> tuple[Json, list[tuple[str, dict[str, str]]]]:
    """This machine, and the code that it has for each (track, name, file)."""
    for file in {file for _, _, file in methods if file}:
        registry.load_file(Path(file))
    found = [registry.find(track, name) for track, name, _ in methods]
    return provenance.machine(), [provenance.code_of(method) for method in found]


def run(payload: bytes, data: object, client: str, memory_gb: float | None) -> Row:
    from distributed import get_worker

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: object) -> object:
            return data

    key = client, threading.get_ident()
    with _lock:
        fresh = Worker(memory_cap(memory_gb, get_worker().state.nthreads))
        worker, timer = _workers.get(key, (fresh, threading.Timer(0, print)))
        timer.cancel()
        _workers[key] = worker, timer
    try:
        with threadpool_limits(1):
            row = finish(Unpickler(io.BytesIO(payload)).load(), worker)
        return replace(row, machine=provenance.machine())
    finally:
        with _lock:
            if key in _workers:
                timer = threading.Timer(IDLE_SECONDS, _retire, [key])
                timer.daemon = True
                timer.start()
                _workers[key] = worker, timer


def _retire(key: tuple[str, int]) -> None:
    with _lock:
        if key in _workers and not _workers[key][1].finished.is_set():
            _workers.pop(key)[0].close()


def close(client: str) -> None:
    with _lock:
        for key in [key for key in _workers if key[0] == client]:
            worker, timer = _workers.pop(key)
            timer.cancel()
            worker.close()
