"""Jobs: the calls that a suite asks for, each with the row that it will fill in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from foliobench.data.history import History
from foliobench.harness import backtests, provenance, recipes, rows
from foliobench.harness.backtests import BacktestJob
from foliobench.harness.judging import judged
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.harness.suites import Case, Suite, tiny_instance
from foliobench.harness.worker import Call, Worker
from foliobench.problems.instance import Instance
from foliobench.registry import Method

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class SolveJob:
    call: Call
    instance: Instance
    held_out: History | None
    blank: Row

    def run(self, worker: Worker) -> Row:
        reply = worker.call(self.call, self.instance)
        return judged(self.blank, reply, self.instance, self.held_out)


Job = SolveJob | BacktestJob


def finish(job: Job, worker: Worker) -> Row:
    row = job.blank if job.blank.outcome == rows.NOT_RUN else job.run(worker)
    return replace(row, created=datetime.now(UTC).isoformat(timespec="microseconds"))


class Planner:
    """Makes the jobs of a suite's cases, for these methods."""

    def __init__(self, suite: Suite, methods: Sequence[Method], time_limit: float | None) -> None:
        self._suite, self._methods, self._time_limit = suite, methods, time_limit
        self._code = {(m.track, m.name): provenance.code_of(m) for m in methods}
        self._warm_ups = {(m.track, m.name): tiny_instance(m) for m in methods}

    def calls(self, case: Case) -> list[Call]:
        return [
            Call(
                method,
                dict(method.tiny) if self._suite.tiny else {},
                seed,
                self._time_limit or case.time_limit,
                self._warm_ups[method.track, method.name],
                once=bool(case.backtest),
            )
            for method in filter(case.takes, self._methods)
            for seed in (SEEDS if method.random else SEEDS[:1])
        ]

    def jobs(self, case: Case) -> Iterator[Job]:
        recipe = case.recipe()
        window = recipes.load_window(recipe["market"])
        market = window.market
        facts: Json = {
            "assets": len(market.mean),
            "periods": None if market.returns is None else len(market.returns),
        }
        if case.backtest:
            history = backtests.checked_history(recipe, market)
            for call in self.calls(case):
                blank = self._blank(case, recipe, facts, call, call.method.missing)
                yield BacktestJob(call, history, blank)
            return
        instance = recipes.build(recipe)
        facts["gap_floor"] = instance.gap_floor
        for call in self.calls(case):
            blank = self._blank(case, recipe, facts, call, _why_not(call.method, case, instance))
            yield SolveJob(call, instance, window.held_out, blank)

    def _blank(self, case: Case, recipe: Json, facts: Json, call: Call, why_not: str | None) -> Row:
        method = call.method
        source_hash, versions = self._code[method.track, method.name]
        about = {
            "kind": method.kind,
            "citation": method.citation,
            "description": method.description,
            "options": rows.plain({**method.options, **call.options}),
            "tiny": bool(call.options),
            "source_hash": source_hash,
        }
        return Row(
            suite=self._suite.name,
            instance=case.name,
            recipe=recipe,
            facts=facts,
            method=method.name,
            about=about,
            seed=call.seed,
            time_limit=call.time_limit,
            outcome=rows.NOT_RUN if why_not else "",
            cause=str(why_not) if why_not else None,
            machine=provenance.machine(),
            versions=versions,
            commit=provenance.commit(),
            created="",
        )


def _why_not(method: Method, case: Case, instance: Instance) -> str | None:
    if any(fnmatchcase(method.name, pattern) for pattern in case.leave_out):
        return "is left out of this instance by the suite, to save time"
    try:
        return method.why_not(instance)
    except Exception:  # the worker asks again, and makes a row of the error
        return None
