"""The time that a call is charged: it gains nothing from an earlier call or from another core."""

from dataclasses import replace

from foliobench.core.instance import Instance
from foliobench.execution.protocol import Answer, Call, Failure
from foliobench.execution.worker import Worker

FRESH_WORKERS = 3
LOAD_SLACK = 1.1  # CPU time is measured less finely than the wall's
# A first call in a new process that is this much quicker than before has read something from disk.
STORED_FACTOR, STORED_SECONDS = 10.0, 1e-3


def fair_call(worker: Worker, call: Call, instance: Instance) -> Answer | Failure:
    """Call the method, and time it by first calls in new processes if its repeats are too quick."""
    reply = worker.call(call, instance)
    if isinstance(reply, Answer) and worker.may_remember(call, reply):
        worker.restart()
        reply = worker.call(call, instance)
    if isinstance(reply, Answer) and not reply.first.explained:
        reply = _first_calls(worker, call, instance, reply)
    if isinstance(reply, Answer) and reply.load > LOAD_SLACK * call.cores:
        return replace(reply, seconds=[s * reply.load / call.cores for s in reply.seconds])
    return reply


def _first_calls(
    worker: Worker, call: Call, instance: Instance, suspect: Answer
) -> Answer | Failure:
    """One slow first call may be chance. A method that remembers has one in every new process."""
    firsts = [suspect.first.seconds]
    while len(firsts) < FRESH_WORKERS:
        worker.restart()
        again = worker.call(call, instance)
        if isinstance(again, Failure):
            return again
        suspect = replace(suspect, results=[*suspect.results, *again.results])
        if suspect.first.busy > STORED_FACTOR * again.first.seconds + STORED_SECONDS:
            firsts = firsts[:1]
            break
        if again.first.explained:
            return replace(again, results=suspect.results)
        firsts.append(again.first.seconds)
    worker.restart()  # it holds the answer now
    return replace(suspect, seconds=firsts, trace=())
