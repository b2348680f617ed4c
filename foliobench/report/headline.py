"""A track's headline figures. The terminal, the site and the manual all take them from here."""

from collections.abc import Sequence
from dataclasses import dataclass

from foliobench.core.tolerances import EXACT
from foliobench.report import content, findings, scoring, tables
from foliobench.report.board import Board, Problem
from foliobench.report.content import BLANK, Finding, Table
from foliobench.report.roles import GENERAL_SOLVER, PROVER
from foliobench.report.scoring import Ratio

ANSWER, PROOF = "answer", "proof"


@dataclass(frozen=True)
class Headline:
    """One of our methods against all that are not ours, in the race to an answer or a proof."""

    track: str
    method: str
    goal: str
    instances: int
    reached: int  # the instances on which the method reached the goal
    best_rival: tuple[str, int] | None  # the rival that reached it most often, with that count
    ratios: Sequence[Ratio]  # against the fastest rival on each instance
    general: Sequence[Ratio]  # against the fastest general solver

    @property
    def counts(self) -> str:
        name, count = self.best_rival or ("", 0)
        rival = f"the best rival, {name}, {count}" if count else "no rival does"
        verb = "proves" if self.goal == PROOF else "solves"
        return f"{verb} {self.reached} of {self.instances}; {rival}"

    def finding(self) -> Finding:
        if not self.ratios:
            text = "There is no ratio, since it and a rival never both finish before the limit."
            return Finding(
                f"{self.reached}/{self.instances}", f"Our {self.method} {self.counts}. {text}"
            )
        subject = f"The speed of our {self.method} to the {self.goal}, against the fastest rival"
        (speed,) = findings.speed(self.ratios, subject)
        general = ""
        if self.general:
            count = len(self.general)
            general = (
                f" Against the fastest general solver ({findings.rivals_named(self.general)}) it is"
                f" {_mean(self.general)}, on {count} instance{'s' * (count > 1)}."
            )
        return Finding(speed.figure, f"{speed.text}{general} It {self.counts}.")

    def table(self) -> Table:
        title = f"{self.method} against the fastest rival, to the {self.goal}"
        return tables.speed(title, self.method, self.ratios)


def headlines(board: Board) -> list[Headline]:
    """For the track's default method, and for our prover if there is one."""
    races = [(board.default_method, ANSWER), *((name, PROOF) for name in our_provers(board))]
    found = (headline(board, board.problems, method, goal) for method, goal in races)
    return [each for each in found if each.instances and each.best_rival]


def headline(board: Board, problems: Sequence[Problem], method: str, goal: str) -> Headline:
    """The race on these instances of the board."""
    problems = [problem for problem in problems if method in problem.runs]
    rivals = rivals_of(board, method)
    timer = scoring.time_to_proof if goal == PROOF else scoring.time_to_answer

    def reached(name: str) -> int:
        cells = [problem.runs.get(name, ()) for problem in problems]
        if goal == PROOF:
            return sum(timer(runs) is not None for runs in cells)
        return sum(scoring.solved(runs, EXACT) for runs in cells)

    ratios = scoring.ratios(problems, method, rivals, timer)
    general = [name for name in board.with_role(GENERAL_SOLVER) if name in rivals]
    wins = [ratio.rival for ratio in ratios]
    best = max(rivals, key=lambda name: (reached(name), wins.count(name)), default=None)
    return Headline(
        board.track,
        method,
        goal,
        len(problems),
        reached(method),
        None if best is None else (best, reached(best)),
        ratios,
        scoring.ratios(problems, method, general, timer),
    )


def our_provers(board: Board) -> list[str]:
    return [name for name in board.with_role(PROVER) if name in board.ours]


def rivals_of(board: Board, method: str) -> list[str]:
    """Every method that is not ours, a contributor's included."""
    return [name for name in board.about if name not in (*board.ours, method)]


def overview(found: Sequence[Headline]) -> Table:
    """The headlines of several tracks, one a line."""
    lines = [
        [
            each.track,
            each.method,
            each.goal,
            _against(each.ratios, with_range=True),
            _against(each.general, with_range=False),
            each.counts,
        ]
        for each in found
    ]
    rivals = ("Against the fastest rival", "Against a general solver")
    return Table("Headline figures", ("Track", "Method", "To the", *rivals, "Counts"), lines)


def _mean(ratios: Sequence[Ratio]) -> str:
    return content.times(scoring.mean_ratio(ratios)).text


def _against(ratios: Sequence[Ratio], with_range: bool) -> str:
    if not ratios:
        return BLANK
    values = [ratio.value for ratio in ratios]
    ends = " to ".join(content.times(end(values)).text for end in (min, max))
    mean = f"{_mean(ratios)} ({ends})" if with_range else _mean(ratios)
    return f"{mean} on {len(ratios)}: {findings.rivals_named(ratios)}"
