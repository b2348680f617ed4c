"""The clock in the worker process: a warm-up, the first call, and the repeats of a quick one."""

import copy
import resource
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter  # bound here, so that a method which patches `time` cannot reach it

from foliobench import api
from foliobench.core.instance import Instance
from foliobench.core.market import Market
from foliobench.core.registry import Method
from foliobench.core.result import Result
from foliobench.core.serial import plain
from foliobench.execution import leftovers
from foliobench.execution.protocol import Answer, FirstCall, Request

# A call quicker than QUICK is repeated: at least 3 times, then until BUDGET or MOST_CALLS.
QUICK, BUDGET, MOST_CALLS = 0.5, 0.1, 101
WARM_UP_LIMIT, MOST_WARM_UPS = 1.0, 5
PRIMING = 5e-3  # a warm-up this quick is repeated before every first call

# What a first call may cost beyond a repeat, for memory and branch predictors that are still cold:
# a factor, some seconds, and some seconds for each page that it is the first to touch.
COLD_FACTOR, COLD_SECONDS, PAGE_SECONDS = 1.6, 25e-6, 3e-6


@dataclass(frozen=True)
class Timed:
    result: Result
    seconds: float


class WarmUp:
    """Calls on tiny instances, which pay for compilation and bring the method's code to hand."""

    def __init__(self, method: Method, instance: Instance, time_limit: float) -> None:
        self._method, self._limit = method, min(time_limit, WARM_UP_LIMIT)
        for each in (*(method.warm_ups() if method.warm_ups else ()), instance):
            self._instance = each
            # Compilation can use up the limit, and a search then stops before its later kernels.
            for _ in range(MOST_WARM_UPS if "numba" in method.needs else 1):
                if self._call() < self._limit:
                    self._call()
                    break

    def prime(self) -> None:
        """Other methods have run since, and a quick method would pay for their traces."""
        for _ in range(3):
            if self._seconds < PRIMING:
                self._call()

    def _call(self) -> float:
        method, start = self._method, perf_counter()
        with suppress(Exception):  # only the real instance counts
            api.solve(self._instance, method.name, time_limit=self._limit, **method.tiny)
        self._seconds = perf_counter() - start
        return self._seconds


def measure(
    request: Request, market: Market, warm_up: WarmUp | None, first_done: Callable[[float], None]
) -> Answer:
    """Time the request. `first_done` gets the first call's time before any repeat begins."""
    call, began, cpu = request.call, perf_counter(), leftovers.cpu_seconds()
    if warm_up:
        warm_up.prime()
    before = _usage()
    calls = [_timed_call(request, market)]
    busy, queued, faults = (now - then for now, then in zip(_usage(), before, strict=True))
    first = calls[0].seconds
    first_done(first)

    seconds = [first]
    quick = first < min(QUICK, call.time_limit / 4) and not call.once
    while quick and len(calls) < MOST_CALLS and (len(calls) < 3 or sum(seconds) <= BUDGET):
        calls.append(_timed_call(request, market))
        seconds.append(calls[-1].seconds)
    load = (leftovers.cpu_seconds() - cpu) / (perf_counter() - began)
    typical = calls[seconds.index(statistics.median_low(seconds))]

    def explains(repeat: float) -> bool:
        allowed = COLD_FACTOR * repeat + COLD_SECONDS + PAGE_SECONDS * faults
        return first - queued <= allowed

    explained = explains(typical.seconds)
    if not explained:
        # One more repeat, on memory made as cold as the first call found it. The method sees the
        # same arrays as in the other repeats, so a cache with any key still answers.
        leftovers.fingerprint(market)
        calls.append(_timed_call(request, market))
        explained = explains(calls[-1].seconds)
    distinct = {_identity(each.result): each.result for each in reversed(calls)}
    return Answer(
        [_portable(result) for result in reversed(distinct.values())],
        seconds,
        FirstCall(first, busy, explained, typical.seconds),
        load,
        typical.result.trace,
    )


def fresh_instance(request: Request, market: Market) -> Instance:
    """New objects each time, so that nothing cached on or by the last ones helps."""
    instance = request.problem.__new__(request.problem)
    instance.__setstate__({**request.state, "market": copy.copy(market)})
    return instance


def _timed_call(request: Request, market: Market) -> Timed:
    instance, call = fresh_instance(request, market), request.call
    name, seed, limit, options = call.method, call.seed, call.time_limit, call.options
    start = perf_counter()
    result = api.solve(instance, name, seed=seed, time_limit=limit, **options)
    if type(result) is not Result:  # a subclass could put off its work until it is read
        result = _portable(result)
    return Timed(result, perf_counter() - start)


def _usage() -> tuple[float, float, float]:
    """This thread's CPU seconds, its seconds in the queue for a core, and its page faults."""
    queued = 0.0
    with suppress(OSError), open("/proc/thread-self/schedstat", "rb") as file:
        queued = int(file.read().split()[1]) / 1e9
    return time.thread_time(), queued, resource.getrusage(resource.RUSAGE_SELF).ru_minflt


def _identity(result: Result) -> tuple[object, ...]:
    return result.weights.tobytes(), result.weights.shape, result.dropped, result.status


def _portable(result: Result) -> Result:
    """The result with nothing in it that the harness would have to import."""
    return Result(
        result.weights,
        result.status,
        result.iterations,
        result.bound,
        result.dropped,
        result.trace,
        plain(result.details),
    )
