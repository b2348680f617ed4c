"""The ranking that a run prints."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foliobench.cli.output import print_json, print_table, say
from foliobench.problems.tolerances import EXACT

if TYPE_CHECKING:
    from foliobench.report.board import Board

_COLUMNS = ("Rank", "Method", "Kind", "Solved", "Time", "Gap", "Iterations", "Assets held")


def print_summary(boards: Sequence["Board"], home: Path, as_json: bool) -> None:
    from foliobench.report import backtests, scoring, tables
    from foliobench.report.tracks import PAGES

    if as_json:
        print_json({"site": str(home.resolve()), "tracks": [_as_data(b) for b in boards]})
        return
    for board in boards:
        size = _size(board)
        say(f"\n== {board.track}: {board.suite} suite on machine {board.machine['id']}{size}\n")
        for table in tables.rankings(scoring.rank(board, EXACT)):
            print_table(table, _COLUMNS)
        if (absent := tables.not_run(board)).rows:
            print_table(absent)
        if failures := len(tables.failures(board).rows):
            say(f"Failures: {failures}. The site gives the cause of each.")
        for comparison in backtests.comparisons(board.backtests):
            say(f"Backtest {comparison.title}. {comparison.conclusion}")
        for finding in PAGES[board.track].findings(board):
            verdict = "met" if finding.met else "missed"
            target = f" Target {finding.target}: {verdict}." if finding.target else ""
            say(f"{finding.figure:>8}  {finding.text}{target}")
    say(f"\nSite: {home.resolve()}")


def _size(board: "Board") -> str:
    """Nothing where there are only backtests, which label their own data."""
    count, synthetic = len(board.problems), sum(problem.synthetic for problem in board.problems)
    data = f"{synthetic} synthetic" if synthetic else "all on real data"
    return f", {count} instance{'s' * (count > 1)}, {data}" if count else ""


def _as_data(board: "Board") -> dict[str, Any]:
    from foliobench.report import scoring
    from foliobench.report.tracks import PAGES

    def lines(standings: Sequence[scoring.Standing]) -> list[dict[str, Any]]:
        return [{k: v for k, v in vars(line).items() if k != "runs"} for line in standings]

    ranking = scoring.rank(board, EXACT)
    return {
        "track": board.track,
        "suite": board.suite,
        "machine": board.machine,
        "accuracy": ranking.accuracy,
        "ranking": lines(ranking.complete),
        "parts": [lines(part) for _, part in ranking.parts],
        "findings": [vars(finding) for finding in PAGES[board.track].findings(board)],
    }
