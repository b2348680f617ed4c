"""The mean-variance page, with Figures 1 to 4 of Kawadai and Konno."""

from foliobench.problems.result import relative_gap
from foliobench.report import content, scoring
from foliobench.report.board import Board
from foliobench.report.charts import LEAST_GAP
from foliobench.report.content import Cell, Chart, Finding, Table, axes, number, trace
from foliobench.report.findings import LARGE, against, large_markets, speed
from foliobench.report.tables import speed as speed_table

TITLE = "Mean-variance"
QUESTION = "Which portfolio has the least variance at a target return?"
STATEMENT = """minimise    x′Σx
subject to  μ′x = target   (if there is one)
            Σᵢ xᵢ = 1,   0 ≤ x ≤ upper"""
GAP = "the best lower bound that the checker could certify from any answer"

TUNED = "active-set"


def findings(board: Board) -> list[Finding]:
    problems, targeted = large_markets(board)
    scope = f", on real markets with n ≥ {LARGE}" if targeted else ""
    peers = scoring.ratios(problems, TUNED, board.of_kind("peer"))
    found = speed(peers, f"{TUNED} against the fastest peer{scope}", 100 if targeted else None)
    if peers and targeted:
        least = min(peers, key=lambda ratio: ratio.value)
        text = f"Its smallest lead there, over {least.rival} on {least.problem.name}."
        found.append(against(content.times(least.value).text, text, least.value, 30, "×"))
    paper = scoring.ratios(problems, TUNED, board.of_kind("paper"))
    found += speed(paper, f"{TUNED} against the paper's fastest method{scope}")
    claim = scoring.ratios(problems, "psdvm", board.of_kind("peer"))
    return found + speed(claim, f"The paper's psdvm against the fastest peer{scope}")


def charts(board: Board) -> list[Chart]:
    problem = next((p for p in reversed(board.problems) if p.feasible("psdvm")), None)
    if problem is None:
        return []
    traces = []
    for method in ("steepest-descent", "variable-metric", "psdvm"):
        for run in problem.feasible(method):
            details = run.row.claim["details"]
            steps = [step for stage in details["stages"].values() for step in stage["objectives"]]
            points = [
                (
                    i,
                    max(
                        relative_gap(value, problem.reference, problem.facts["gap_floor"]),
                        LEAST_GAP,
                    ),
                )
                for i, value in steps
            ]
            traces.append(trace(method, points))
    note = f"On {problem.name}. These are the methods' own records: the paper's Figures 2 to 4."
    return [Chart("Gap at each iteration", traces, axes("iteration", "gap", "xy"), note)]


def tables(board: Board) -> list[Table]:
    starts: list[list[Cell | str]] = []
    for problem in board.problems:
        for run in problem.feasible("psdvm"):
            details = run.row.claim["details"]
            optimum = max(problem.reference, problem.facts["gap_floor"])
            stages = [details["stages"].get(s, {}) for s in ("steepest-descent", "variable-metric")]
            starts.append(
                [
                    problem.name,
                    number(details["start_objective"] / optimum, ",.2f"),
                    number(details["equal_weight_objective"] / optimum, ",.2f"),
                    *(number(stage.get("iterations", 0)) for stage in stages),
                ]
            )
    columns = ("Instance", "Beta start", "Equal weights", "Descent steps", "Variable-metric steps")
    note = (
        "Variance as a multiple of the optimum (the paper's Figure 1), and the iterations that "
        "psdvm needs from there. Equal weights ignore the target return."
    )
    peers = scoring.ratios(board.problems, TUNED, board.of_kind("peer"))
    return [
        speed_table(f"{TUNED} against the fastest peer", TUNED, peers),
        Table("Quality of the beta start", columns, starts, note),
    ]
