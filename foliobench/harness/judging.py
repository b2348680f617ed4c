"""From a worker's answer to the verdict that is stored."""

import statistics
from dataclasses import asdict, replace

import numpy as np

from foliobench import performance
from foliobench.data.history import History
from foliobench.harness import rows
from foliobench.harness.protocol import Answer, Failure
from foliobench.harness.rows import Row, trace_fault
from foliobench.problems.arrays import Array
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result, Verdict, relative_gap
from foliobench.problems.tolerances import EXACT, HEURISTIC, ROUND_OFF

DUST = (1e-7, 1e-9, 1e-11)
STEPS = (2.0**-22, 2.0**-27)
UNNOTICED = 1e-3  # the share of its gap by which rounding may move an answer


def judged(
    blank: Row, reply: Answer | Failure, instance: Instance, after: History | None, cores: int
) -> Row:
    if isinstance(reply, Failure):
        claim: dict[str, object] = {"details": reply.details} if reply.details else {}
        return replace(blank, outcome=reply.outcome, cause=reply.cause, claim=claim)
    # Every timed answer is judged, and the worst of them stands for all.
    result, weights, verdict = max(
        ((result, *cleared(instance, result)) for result in reply.results),
        key=lambda found: (not found[2].feasible, found[2].feasible and found[2].objective),
    )
    weights, verdict = shortened(instance, weights, verdict)
    cause = "; ".join(map(str, verdict.violations[:3])) or None
    if cause and result is not reply.results[0]:
        cause = f"when the call was repeated, {cause}"
    median = statistics.median(reply.seconds)
    low, high = np.quantile(reply.seconds, [0.25, 0.75])
    claim = {name: getattr(result, name) for name in ("status", "iterations", "bound", "dropped")}
    claim["trace"] = reply.trace if len(reply.results) == 1 else ()
    claim["details"] = {**result.details, **reply.study}
    if verdict.feasible and (
        fault := trace_fault(
            rows.plain(claim["trace"]), verdict.objective, median, instance.gap_floor
        )
    ):
        claim |= {"trace": (), "trace_fault": fault}
    shaped = weights.shape == instance.shape  # a misshapen answer can be of any size
    figures = performance.out_of_sample(weights, after) if verdict.feasible else {}
    return replace(
        blank,
        outcome=rows.FEASIBLE if verdict.feasible else rows.INFEASIBLE,
        cause=cause,
        timing={
            "median": median,
            "quartiles": [float(low), float(high)],
            "calls": len(reply.seconds),
            "first": reply.first.seconds,
            "remembers": not reply.first.explained,
            "cores": cores,
            "cpu_load": round(reply.load, 3),
        },
        claim=rows.plain(claim),
        verdict=rows.plain(asdict(verdict)),
        out_of_sample=rows.plain(figures),
        weights=rows.pack(weights) if shaped else {},
    )


def cleared(instance: Instance, result: Result) -> tuple[Array, Verdict]:
    """The weights to store, and the verdict on exactly those.

    An interior-point answer holds dust of every asset. The most dust is cleared that leaves the
    answer feasible, no worse and as well certified. An infeasible answer is never repaired.
    """
    raw, verdict = result.weights, instance.judge(result)
    if not instance.convex or verdict.gap is None:
        return raw, verdict
    for threshold in DUST:
        if not np.any((raw != 0) & (raw < threshold)):
            break
        weights = instance.without_dust(raw, threshold)
        new = instance.judge(Result(weights))
        if new.gap is None or new.gap > max(verdict.gap, EXACT / 10):
            continue
        worse = relative_gap(new.objective, verdict.objective, instance.gap_floor) > ROUND_OFF
        if not worse or new.gap <= EXACT / 10:
            return weights, new
    return raw, verdict


def shortened(instance: Instance, weights: Array, verdict: Verdict) -> tuple[Array, Verdict]:
    """A frontier far from the optimum, without the digits that would only fill the store."""
    if weights.ndim == 1 or verdict.gap is None or verdict.gap <= HEURISTIC:
        return weights, verdict
    for step in STEPS:
        # Rounding the running sums keeps the budget and the zeros.
        rounded = np.diff(np.round(weights.cumsum(axis=1) / step) * step, axis=1, prepend=0.0)
        new = instance.judge(Result(rounded))
        if new.gap is not None and abs(new.gap - verdict.gap) <= UNNOTICED * verdict.gap:
            return rounded, new
    return weights, verdict
