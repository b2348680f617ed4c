"""A board: the rows of one track, suite and machine, each measured against its instance's best."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foliobench.harness import records, rows
from foliobench.harness.recipes import OWN, SYNTHETIC, Json, digest
from foliobench.harness.rows import Row
from foliobench.problems import TRACKS
from foliobench.problems.arrays import Array
from foliobench.problems.result import relative_gap
from foliobench.problems.tolerances import EXACT

PAPERS = "papers"  # the suite that stands for a track


@dataclass(frozen=True)
class Run:
    """A row with its gap, which is infinite when it gave no feasible answer in time."""

    row: Row
    gap: float
    false_claim: bool = False
    mean_gap: float = math.inf  # over the portfolios of the answer; `gap` is their worst

    @property
    def feasible(self) -> bool:
        return self.row.outcome == rows.FEASIBLE

    @property
    def proof_stands(self) -> bool:
        return self.feasible and self.row.claim["status"] == "optimal" and not self.false_claim

    @property
    def seconds(self) -> float:
        return float(self.row.timing["median"]) if self.feasible else self.row.time_limit

    def time_to(self, objective: float) -> float:
        """When, by its own record, it first had so good an answer; else its whole time."""
        floor = self.row.facts["gap_floor"]
        for seconds, value in self.row.claim.get("trace", ()):
            if None not in (seconds, value) and relative_gap(value, objective, floor) <= EXACT:
                return float(min(max(seconds, 1e-6), self.seconds))
        return self.seconds

    def charged(self, accuracy: float) -> float:
        """A wrong, crashed or late answer never keeps its fast time."""
        return self.seconds if self.gap <= accuracy else max(self.seconds, self.row.time_limit)


@dataclass(frozen=True)
class Problem:
    """One instance, with the runs of each method that ran on it: one a seed."""

    name: str
    dataset: str
    recipe: Json
    facts: Json
    reference: float  # what gaps are measured against; NaN when no answer was feasible
    proven: bool  # whether an unrefuted proof stands behind it
    runs: Mapping[str, Sequence[Run]]
    not_run: Sequence[Row]

    @property
    def assets(self) -> int:
        return int(self.facts["assets"])

    @property
    def market(self) -> str:
        return self.name.split()[0]

    @property
    def synthetic(self) -> bool:
        return self.dataset == SYNTHETIC

    @property
    def from_papers(self) -> bool:
        return self.dataset not in (SYNTHETIC, OWN, "sample")

    def feasible(self, method: str) -> list[Run]:
        return [run for run in self.runs.get(method, ()) if run.feasible]


@dataclass(frozen=True)
class Board:
    track: str
    suite: str
    machine: Json
    problems: Sequence[Problem]
    about: Mapping[str, Json]  # by method
    backtests: Sequence[Row]

    @property
    def real(self) -> bool:
        """Whether it is all the papers' data, which is what the targets are set on."""
        return all(problem.from_papers for problem in self.problems)

    def of_kind(self, *kinds: str) -> list[str]:
        return [name for name, about in self.about.items() if about["kind"] in kinds]

    @cached_property
    def rows(self) -> list[Row]:
        absent = (row for problem in self.problems for row in problem.not_run)
        return [*(run.row for run in self.runs), *absent, *self.backtests]

    @cached_property
    def runs(self) -> list[Run]:
        return [run for problem in self.problems for runs in problem.runs.values() for run in runs]


def boards(stored: Iterable[Row]) -> list[Board]:
    """Rows of different machines never share a board."""
    groups: dict[tuple[int, str, str], list[Row]] = defaultdict(list)
    for row in stored:
        groups[list(TRACKS).index(row.track), row.suite, row.machine["id"]].append(row)
    return [_board(sorted(groups[key], key=lambda row: row.created)) for key in sorted(groups)]


def _board(group: list[Row]) -> Board:
    by_instance: dict[str, list[Row]] = defaultdict(list)
    for row in group:
        if "backtest" not in row.recipe:
            by_instance[row.instance].append(row)
    known = records.load(records.packaged(), group[0].track)
    problems = [_problem(each, known) for each in by_instance.values()]
    problems.sort(key=lambda problem: (problem.assets, problem.name))
    about = {row.method: row.about for row in group}
    backtests, last = [row for row in group if "backtest" in row.recipe], group[-1]
    about = dict(sorted(about.items()))
    return Board(last.track, last.suite, last.machine, problems, about, backtests)


def _problem(group: list[Row], known: Mapping[str, Json]) -> Problem:
    # If the suite has changed what this name stands for, the latest meaning holds.
    last = group[-1]
    current = digest(last.recipe)
    group = [row for row in group if digest(row.recipe) == current]
    verdicts = [row.verdict for row in group if row.outcome == rows.FEASIBLE]
    record = known.get(current, {})
    if record:
        verdicts.append(record)
    # An answer of several portfolios is measured portfolio by portfolio.
    best = reference = np.array([math.nan])
    if verdicts:
        best = reference = np.min([_figures(verdict, "objective") for verdict in verdicts], axis=0)
        if TRACKS[last.track].convex:
            reference = np.max([_figures(verdict, "lower_bound") for verdict in verdicts], axis=0)
    runs: dict[str, list[Run]] = defaultdict(list)
    for row in sorted(group, key=lambda row: row.seed):
        if row.outcome != rows.NOT_RUN:
            runs[row.method].append(_run(row, reference, best))
    not_run = [row for row in group if row.method not in runs]
    proven = any(run.proof_stands for each in runs.values() for run in each)
    if record.get("proven_by"):
        proven |= relative_gap(record["objective"], best[0], last.facts["gap_floor"]) <= EXACT
    return Problem(
        last.instance,
        last.dataset,
        last.recipe,
        last.facts,
        float(reference.mean()),
        proven,
        dict(runs),
        not_run,
    )


def _figures(verdict: Json, name: str) -> Array:
    return np.array(verdict["parts"][f"{name}s"] if verdict.get("parts") else [verdict[name]])


def _run(row: Row, reference: Array, best: Array) -> Run:
    if row.outcome != rows.FEASIBLE:
        return Run(row, math.inf)
    objectives = _figures(row.verdict, "objective")
    floors = _figures({**row.verdict, **row.facts}, "gap_floor")
    gaps = list(map(relative_gap, objectives, reference, floors))
    beaten = max(map(relative_gap, objectives, best, floors)) > EXACT
    refuted = beaten and row.claim["status"] == "optimal"
    if row.claim["bound"] is not None:
        refuted |= relative_gap(row.claim["bound"], best.mean(), floors.mean()) > EXACT
    return Run(row, float(max(gaps)), bool(refuted), float(np.mean(gaps)))
