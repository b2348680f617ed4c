"""The ranking that a run prints."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foliobench.cli.output import print_json, print_table, say
from foliobench.core.tolerances import EXACT
from foliobench.report.content import Finding

if TYPE_CHECKING:
    from foliobench.report.board import Board

_COLUMNS = ("Rank", "Method", "Kind", "Solved", "Time", "Gap", "Iterations", "Assets held")


def print_summary(boards: Sequence["Board"], home: Path, as_json: bool) -> None:
    from foliobench.report import backtests, scoring, tables

    if as_json:
        print_json({"site": str(home.resolve()), "tracks": [_as_data(b) for b in boards]})
        return
    for board in boards:
        size = _size(board)
        where = f"{board.suite} suite on machine {board.machine.id}{board.limit_label}"
        say(f"\n== {board.track}: {where}{size}\n")
        for table in tables.rankings(scoring.rank(board, EXACT)):
            print_table(table, _COLUMNS)
        if (absent := tables.not_run(board)).rows:
            print_table(absent)
        if failures := len(tables.failures(board).rows):
            say(f"Failures: {failures}. The site gives the cause of each.")
        for comparison in backtests.comparisons(board.backtests):
            say(f"Backtest {comparison.title}. {comparison.conclusion}")
        for finding in _findings(board):
            say(f"{finding.figure:>8}  {finding.text}")
    say(f"\nSite: {home.resolve()}")


def _findings(board: "Board") -> list[Finding]:
    from foliobench.report.headline import headlines
    from foliobench.report.track_page import page_of

    return [*(race.finding() for race in headlines(board)), *page_of(board.track).findings(board)]


def _size(board: "Board") -> str:
    """Nothing where there are only backtests, which label their own data."""
    count = len(board.problems)
    return f", {count} instance{'s' * (count > 1)}, {board.data_label}" if count else ""


def _as_data(board: "Board") -> dict[str, Any]:
    from foliobench.report import scoring

    def lines(standings: Sequence[scoring.Standing]) -> list[dict[str, Any]]:
        return [{k: v for k, v in vars(line).items() if k != "runs"} for line in standings]

    ranking = scoring.rank(board, EXACT)
    return {
        "track": board.track,
        "suite": board.suite,
        "machine": board.machine.encode(),
        "accuracy": ranking.accuracy,
        "ranking": lines(ranking.complete),
        "parts": [lines(part) for _, part in ranking.parts],
        "other_time_limit": board.other_limit,
        # The two empty keys are released, so programs may read them.
        "findings": [{**vars(finding), "target": "", "met": None} for finding in _findings(board)],
    }
