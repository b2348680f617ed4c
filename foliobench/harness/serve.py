"""The worker process: it calls methods and times them. It judges nothing."""

import copy
import gc
import importlib
import os
import statistics
import sys
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from foliobench import api, registry
from foliobench.harness import rows
from foliobench.harness.protocol import IMPORTED, WARM, Answer, Failure, Request
from foliobench.problems.errors import NoSolutionError
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.result import Result

# A call quicker than QUICK is repeated: at least 3 times, then until BUDGET or MOST_CALLS.
QUICK, BUDGET, MOST_CALLS = 0.5, 0.1, 101
WARM_UP_LIMIT = 1.0


def serve(connection: Connection) -> None:
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)
    os.dup2(silence, 2)
    market = None
    while True:
        message = connection.recv()
        if isinstance(message, Market):
            market = message
            continue
        assert market is not None
        try:
            _run(message, market, connection)
        except NoSolutionError as error:
            connection.send(Failure(rows.NO_SOLUTION, str(error)[:500]))
        except MemoryError:
            connection.send(Failure(rows.MEMORY, "it ran out of memory"))
        except BaseException as error:  # sys.exit in a method ends the call, not the worker
            connection.send(Failure(rows.ERROR, _describe(error)))


def _run(request: Request, market: Market, connection: Connection) -> None:
    if request.file:
        registry.load_file(Path(request.file))
    method = registry.find(request.problem.track, request.method)
    for name in method.needs:
        importlib.import_module(name)
    connection.send(IMPORTED)

    if request.warm_up is not None:
        with suppress(Exception):  # only the real instance counts
            limit = min(request.time_limit, WARM_UP_LIMIT)
            api.solve(request.warm_up, method.name, time_limit=limit, **method.tiny)
        gc.collect()
        gc.freeze()  # no method pays for scanning what another one imported
    connection.send(WARM)

    result, first = _timed_call(request, market)
    connection.send(Answer(_portable(result), [first]))
    seconds, traces = [first], [result.trace]
    quick = first < min(QUICK, request.time_limit / 4) and not request.once
    while quick and len(seconds) < MOST_CALLS:
        if len(seconds) >= 3 and sum(seconds) > BUDGET:
            break
        result, taken = _timed_call(request, market)
        seconds.append(taken)
        traces.append(result.trace)
    typical = traces[seconds.index(statistics.median_low(seconds))]
    figures = method.study(_instance(request, market)) if method.study and not request.once else {}
    connection.send((seconds, typical, rows.plain(figures)))


def _instance(request: Request, market: Market) -> Instance:
    """New objects each time, so that nothing cached on or by the last ones helps."""
    instance = request.problem.__new__(request.problem)
    instance.__setstate__({**request.state, "market": copy.copy(market)})
    return instance


def _timed_call(request: Request, market: Market) -> tuple[Result, float]:
    instance = _instance(request, market)
    name, seed, limit, options = request.method, request.seed, request.time_limit, request.options
    start = time.perf_counter()
    result = api.solve(instance, name, seed=seed, time_limit=limit, **options)
    return result, time.perf_counter() - start


def _portable(result: Result) -> Result:
    """The result with nothing in it that the harness would have to import."""
    return Result(
        result.weights,
        result.status,
        result.iterations,
        result.bound,
        result.dropped,
        result.trace,
        rows.plain(result.details),
    )


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    text = f"sys.exit({error.code!r}) was called" if isinstance(error, SystemExit) else str(error)
    return (
        f"{type(error).__name__}: {text[:500]} ({Path(frame.filename).name}, line {frame.lineno})"
    )


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
