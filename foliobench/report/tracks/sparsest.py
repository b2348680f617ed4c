"""The sparsest page, with the comparisons of Di Lorenzo and others."""

from foliobench.report import searches
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table, axes, trace
from foliobench.report.findings import speed
from foliobench.report.tables import speed as speed_table

TITLE = "Sparsest"
QUESTION = "How few assets can meet a target return within a risk limit?"
STATEMENT = """minimise    the number of weights that are not zero
subject to  μ′x = target,   x′Σx ≤ limit
            Σᵢ xᵢ = 1,   x ≥ 0"""
GAP = searches.GAP

TUNED, PAPER = "swap-search", "basin-hopping"


def findings(board: Board) -> list[Finding]:
    claim = f"How much sooner the paper's {PAPER} reaches the answer of its model in SCIP"
    return [
        *searches.first_found(board, TUNED),
        *searches.heuristic_quality(board, TUNED),
        *speed(searches.sooner(board, PAPER, searches.GENERAL), claim),
    ]


def charts(board: Board) -> list[Chart]:
    traces = []
    for method in board.about:
        runs = [run for problem in board.problems for run in problem.feasible(method)[:1]]
        points = [
            (run.row.recipe["parameters"]["max_variance"], run.row.verdict["assets_held"])
            for run in runs
        ]
        shown = True if method in (TUNED, PAPER, "markowitz", "largest-weights") else "legendonly"
        names = [run.row.instance for run in runs]
        marker = {"symbol": "circle-open", "size": 11} if method == TUNED else {}
        traces.append(trace(method, points, "markers", text=names, visible=shown, marker=marker))
    note = "One point an instance, with each method's first seed. The legend has more methods."
    layout = axes("variance limit", "assets held", "xy")
    return [
        Chart("Assets held against the risk limit", traces, layout, note),
        *searches.progress(board.problems),
        *searches.sharpe_against_assets(board, [TUNED, "markowitz"]),
    ]


def tables(board: Board) -> list[Table]:
    return [
        searches.best_values(board),
        speed_table(f"Time to reach {PAPER}'s answer", TUNED, searches.sooner(board, TUNED, PAPER)),
    ]
