"""The cardinality page."""

from foliobench.report import searches
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table

TITLE = "Cardinality"
QUESTION = "Which portfolio of at most K assets has the least variance?"
STATEMENT = """minimise    x′Σx
subject to  μ′x = target,   Σᵢ xᵢ = 1
            xᵢ = 0  or  min_weight ≤ xᵢ ≤ upper
            at most K weights are not zero"""
GAP = searches.GAP

TUNED = "swap-search"


def findings(board: Board) -> list[Finding]:
    return [*searches.first_found(board, TUNED), *searches.heuristic_quality(board, TUNED)]


def charts(board: Board) -> list[Chart]:
    return searches.progress(board.problems)


def tables(board: Board) -> list[Table]:
    return [searches.best_values(board)]
