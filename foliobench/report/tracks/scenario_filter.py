"""The scenario-filter page."""

from foliobench.problems.tolerances import EXACT
from foliobench.report import searches
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table
from foliobench.report.findings import share, speed
from foliobench.report.scoring import Ratio
from foliobench.report.searches import PROVER
from foliobench.report.tables import speed as speed_table

TITLE = "Scenario filter"
QUESTION = "Which portfolio has the least variance once K periods are dropped as outliers?"
STATEMENT = """choose weights x, and K of the T rows to drop
minimise    the variance of rₜ′x over the rows kept
subject to  their mean ≥ min_return
            Σᵢ xᵢ = 1,   x ≥ 0"""
GAP = searches.GAP

LARGEST = "bruni-sp500"


def findings(board: Board) -> list[Finding]:
    found = speed(
        _greedy_ratios(board), "greedy against the paper's heuristic, for the same answer"
    )
    for exact, label in ((False, "a floor on the return"), (True, "an exact return")):
        windows = [
            window
            for row in board.backtests
            if row.method == PROVER and row.recipe["parameters"].get("exact_return", False) == exact
            for window in row.backtest.get("windows", ())
        ]
        proven = sum(window.get("status") == "optimal" for window in windows)
        text = f"Backtest windows with {label}, over all K, that {PROVER} proves in time."
        found += share(proven, len(windows), text)
    return found + _depth(board)


def _depth(board: Board) -> list[Finding]:
    proven: dict[int, bool] = {}
    for problem in board.problems:
        if problem.dataset == LARGEST and PROVER in problem.runs:
            drop = problem.recipe["parameters"]["drop"]
            proven[drop] = proven.get(drop, True) and searches.proves(problem, PROVER)
    if all(proven.values()) or not any(proven.values()):  # the limit lies outside what was tried
        return []
    most = max(drop for drop, everywhere in proven.items() if everywhere)
    return [
        Finding(f"K = {most}", f"The most rows that {PROVER} proves in every SP500 window here.")
    ]


def _greedy_ratios(board: Board) -> list[Ratio]:
    """Both are heuristics, so their times compare wherever greedy's answer is no worse."""
    return [
        Ratio(problem, own.seconds, "nested-qp", other.seconds)
        for problem in board.problems
        for own in problem.runs.get("greedy", ())
        for other in problem.feasible("nested-qp")
        if own.gap <= other.gap + EXACT and not own.stopped and not other.stopped
    ]


def charts(board: Board) -> list[Chart]:
    return []


def tables(board: Board) -> list[Table]:
    return [
        searches.best_values(board),
        speed_table("greedy against nested-qp", "greedy", _greedy_ratios(board)),
    ]
