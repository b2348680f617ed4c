"""The cardinality page."""

from foliobench.report import searches
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table
from foliobench.report.track_page import TrackPage

STATEMENT = """minimise    x′Σx
subject to  μ′x = target or μ′x ≥ min_return,   Σᵢ xᵢ = 1
            xᵢ = 0  or  min_weight ≤ xᵢ ≤ upper
            low ≤ a′x ≤ high   for each limit
            at most K weights are not zero"""


def findings(board: Board) -> list[Finding]:
    return [
        *searches.first_found(board, board.default_method),
        *searches.heuristic_quality(board, board.default_method),
    ]


def charts(board: Board) -> list[Chart]:
    return searches.progress(board.problems)


def tables(board: Board) -> list[Table]:
    return [searches.best_values(board)]


PAGE = TrackPage(
    "Cardinality",
    "Which portfolio of at most K assets has the least variance?",
    STATEMENT,
    findings=findings,
    charts=charts,
    tables=tables,
)
