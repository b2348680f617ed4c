"""Jobs: the calls that a suite asks for, each with the row that it will fill in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from foliobench.data.history import History
from foliobench.harness import provenance, recipes, rows
from foliobench.harness.judging import judged
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.harness.suites import Case, Suite, tiny_instance
from foliobench.harness.worker import Worker
from foliobench.problems.instance import Instance
from foliobench.problems.market import LARGEST_COVARIANCE
from foliobench.registry import Method

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Job:
    method: Method
    options: Json
    instance: Instance
    held_out: History | None
    warm_up: Instance
    blank: Row

    def run(self, worker: Worker) -> Row:
        row = self.blank
        if row.outcome != rows.NOT_RUN:
            _form_covariances(self.instance)
            reply = worker.call(
                self.method, self.instance, self.options, row.seed, row.time_limit, self.warm_up
            )
            row = judged(row, reply, self.instance, self.held_out)
        return replace(row, created=datetime.now(UTC).isoformat(timespec="microseconds"))


def _form_covariances(instance: Instance) -> None:
    """They belong to the instance, so no method's time includes them."""
    for market in (instance.market, instance.market.earlier):
        if market is not None and len(market.mean) <= LARGEST_COVARIANCE:
            _ = market.cov


class Planner:
    """Makes the jobs of a suite's cases, for these methods."""

    def __init__(self, suite: Suite, methods: Sequence[Method], time_limit: float | None) -> None:
        self._suite, self._methods, self._time_limit = suite, methods, time_limit
        self._code = {(m.track, m.name): provenance.code_of(m) for m in methods}
        self._warm_ups = {track: tiny_instance(track) for track in {m.track for m in methods}}

    def calls(self, case: Case) -> list[tuple[Method, int]]:
        return [
            (method, seed)
            for method in self._methods
            if method.track == case.track
            for seed in (SEEDS if method.random else SEEDS[:1])
        ]

    def jobs(self, case: Case) -> Iterator[Job]:
        recipe = case.recipe()
        instance, window = recipes.build(recipe), recipes.load_window(recipe["market"])
        returns = instance.market.returns
        facts = {
            "assets": len(instance.market.mean),
            "periods": None if returns is None else len(returns),
            "gap_floor": instance.gap_floor,
        }
        for method, seed in self.calls(case):
            options = dict(method.tiny) if self._suite.tiny else {}
            source_hash, versions = self._code[method.track, method.name]
            outcome, cause = _applicability(method, case, instance)
            about = {
                "kind": method.kind,
                "citation": method.citation,
                "description": method.description,
                "options": rows.plain({**method.options, **options}),
                "source_hash": source_hash,
            }
            blank = Row(
                suite=self._suite.name,
                instance=case.name,
                recipe=recipe,
                facts=facts,
                method=method.name,
                about=about,
                seed=seed,
                time_limit=self._time_limit or case.time_limit,
                outcome=outcome,
                cause=cause,
                machine=provenance.machine(),
                versions=versions,
                commit=provenance.commit(),
                created="",
            )
            yield Job(method, options, instance, window.held_out, self._warm_ups[case.track], blank)


def _applicability(method: Method, case: Case, instance: Instance) -> tuple[str, str | None]:
    if any(fnmatchcase(method.name, pattern) for pattern in case.leave_out):
        return rows.NOT_RUN, "is left out of this instance by the suite, to save time"
    try:
        reason = method.why_not(instance)
    except Exception:  # the worker asks again, and makes a row of the error
        reason = None
    return (rows.NOT_RUN, str(reason)) if reason else ("", None)
