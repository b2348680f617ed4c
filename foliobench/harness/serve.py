"""The worker process: it calls methods and times them. It judges nothing."""

import copy
import gc
import importlib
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
WARM_UP_LIMIT, MOST_WARM_UPS = 1.0, 5


def serve(connection: Connection) -> None:
    market = None
    while True:
        message = connection.recv()
        if isinstance(message, Market):
            market = message
            continue
        try:
            if isinstance(message, Path):
                registry.load_file(message)
                connection.send(IMPORTED)
            else:
                assert market is not None
                _run(message, market, connection)
        except NoSolutionError as error:
            connection.send(Failure(rows.NO_SOLUTION, str(error)[:500], rows.plain(error.details)))
        except MemoryError:
            connection.send(Failure(rows.MEMORY, "it ran out of memory"))
        except BaseException as error:  # sys.exit in a method ends the call, not the worker
            connection.send(Failure(rows.ERROR, _describe(error)))


def _run(request: Request, market: Market, connection: Connection) -> None:
    call = request.call
    if call.file:
        registry.load_file(Path(call.file))
    method = registry.find(request.problem.track, call.method)
    for name in method.needs:
        importlib.import_module(name)
    connection.send(IMPORTED)

    if call.warm_up is not None:
        _warm_up(method, call.warm_up, min(call.time_limit, WARM_UP_LIMIT))
        gc.collect()
        gc.freeze()  # no method pays for scanning what another one imported
    connection.send(WARM)

    result, first = _timed_call(request, market)
    connection.send(Answer(_portable(result), [first]))
    seconds, traces = [first], [result.trace]
    quick = first < min(QUICK, call.time_limit / 4) and not call.once
    while quick and len(seconds) < MOST_CALLS:
        if len(seconds) >= 3 and sum(seconds) > BUDGET:
            break
        result, taken = _timed_call(request, market)
        seconds.append(taken)
        traces.append(result.trace)
    typical = traces[seconds.index(statistics.median_low(seconds))]
    figures = method.study(_instance(request, market)) if method.study and not call.once else {}
    connection.send((seconds, typical, rows.plain(figures)))


def _warm_up(method: registry.Method, instance: Instance, limit: float) -> None:
    """Compilation can use up the limit, and a search then stops before its later kernels."""
    for _ in range(MOST_WARM_UPS if "numba" in method.needs else 1):
        start = time.perf_counter()
        with suppress(Exception):  # only the real instance counts
            api.solve(instance, method.name, time_limit=limit, **method.tiny)
        if time.perf_counter() - start < limit:
            return


def _instance(request: Request, market: Market) -> Instance:
    """New objects each time, so that nothing cached on or by the last ones helps."""
    instance = request.problem.__new__(request.problem)
    instance.__setstate__({**request.state, "market": copy.copy(market)})
    return instance


def _timed_call(request: Request, market: Market) -> tuple[Result, float]:
    instance = _instance(request, market)
    call = request.call
    name, seed, limit, options = call.method, call.seed, call.time_limit, call.options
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
