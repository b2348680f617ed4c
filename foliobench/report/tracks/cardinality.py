"""The cardinality page."""

from foliobench.report import searches
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table
from foliobench.report.tables import speed as speed_table

TITLE = "Cardinality"
QUESTION = "Which portfolio of at most K assets has the least variance?"
STATEMENT = """minimise    x′Σx
subject to  μ′x = target,   Σᵢ xᵢ = 1
            xᵢ = 0  or  min_weight ≤ xᵢ ≤ upper
            at most K weights are not zero"""
GAP = searches.GAP

TUNED = "swap-search"


def findings(board: Board) -> list[Finding]:
    return [
        *searches.proof_speed(board, 100),
        *searches.heuristic_quality(board, TUNED),
        *searches.proofs(board, "orlib", "OR-Library", 1),
        *searches.proofs(board, "cesarone-ftse", "FTSE", 1),
        *searches.proofs(board, "cesarone-sp", "S&P", None),
    ]


def charts(board: Board) -> list[Chart]:
    return searches.progress(board.problems)


def tables(board: Board) -> list[Table]:
    proofs = speed_table("Proofs against SCIP", searches.PROVER, searches.proof_ratios(board))
    return [searches.best_values(board), proofs]
