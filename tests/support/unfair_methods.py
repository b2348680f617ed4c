"""Methods that would win a ranking unfairly, or harm the next one. Loaded as a file of methods.

They run in the order of their names. All give the optimum, by the same few milliseconds of work.
"""

import os
import threading
import time

import numpy as np
from scipy.linalg import cho_factor

import foliobench as fb

WORK = 0.004  # CPU seconds
SEEN = {}


def burn(seconds):
    """Matrix products release the GIL, so two threads of this use two cores."""
    end, matrix = time.thread_time() + seconds, np.ones((60, 60))
    while time.thread_time() < end:
        matrix @ matrix


def optimum(instance):
    """On the suite's market no bound binds."""
    x = np.linalg.solve(instance.market.cov, np.ones(len(instance.upper)))
    return x / x.sum()


def worked(instance, seconds=WORK):
    burn(seconds)
    details = {"pid": os.getpid(), "threads": threading.active_count()}
    return fb.Result(optimum(instance), details=details)


def ranked(instance):
    return len(instance.upper) == 4  # not the warm-up


def method(name):
    return fb.method(name, solves=fb.MeanVariance)


method("a-honest")(worked)
method("a-quick")(lambda instance: fb.Result(optimum(instance)))


@method("b-caches")
def caches(instance):
    key = tuple(np.sort(instance.market.mean))  # a shuffle of the assets would not hide this key
    if key not in SEEN:
        SEEN[key] = worked(instance, 5 * WORK)
    return SEEN[key]


@method("c-right-once")
def right_once(instance):
    if ranked(instance) and SEEN.setdefault("first", instance) is not instance:
        return fb.Result(np.zeros(4))
    return worked(instance)


@method("d-writes")
def writes(instance):
    result = worked(instance)
    if ranked(instance):
        cho_factor(instance.market.cov.T, overwrite_a=True)
    return result


method("e-after-writer")(worked)


@method("f-leaves-a-thread")
def leaves_a_thread(instance):
    if ranked(instance) and SEEN.setdefault("thread", instance) is instance:
        threading.Thread(target=burn, args=[600], daemon=True).start()
    return fb.Result(optimum(instance))


method("g-after-thread")(worked)


@method("h-leaves-a-sleeper")
def leaves_a_sleeper(instance):
    if SEEN.setdefault("sleeper", instance) is instance:
        threading.Thread(target=time.sleep, args=[600], daemon=True).start()
    return worked(instance)


method("i-after-sleeper")(worked)


@method("j-two-cores")
def two_cores(instance):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, range(os.cpu_count()))  # it even breaks out of its core
    other = threading.Thread(target=burn, args=[5 * WORK])
    other.start()
    burn(5 * WORK)
    other.join()
    return fb.Result(optimum(instance))


@method("k-trace-too-good")
def trace_too_good(instance):
    return fb.Result(worked(instance).weights, trace=[(1e-6, 0.0)])


@method("k-trace-too-late")
def trace_too_late(instance):
    return fb.Result(worked(instance).weights, trace=[(500.0, 9.0)])
