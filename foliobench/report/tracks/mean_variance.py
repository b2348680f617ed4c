"""The mean-variance page, with Figures 1 to 4 of Kawadai and Konno."""

from foliobench.problems.result import relative_gap
from foliobench.report import headline, scoring
from foliobench.report.board import Board, Problem
from foliobench.report.charts import LEAST_GAP
from foliobench.report.content import Cell, Chart, Finding, Table, axes, number, trace
from foliobench.report.findings import speed

TITLE = "Mean-variance"
QUESTION = "Which portfolio has the least variance at a target return?"
STATEMENT = """minimise    x′Σx
subject to  μ′x = target   (if there is one)
            Σᵢ xᵢ = 1,   0 ≤ x ≤ upper"""
GAP = "the best lower bound that the checker could certify from any answer"

TUNED = "active-set"
MANY_HELD = 100


def findings(board: Board) -> list[Finding]:
    found = []
    for many, label in ((False, "at most"), (True, "more than")):
        part = [p for p in board.problems if _holds_many(p) == many]
        if len(part) < len(board.problems):
            ratios = headline.headline(board, part, TUNED, headline.ANSWER).ratios
            text = f"The same where the optimum holds {label} {MANY_HELD} assets"
            found += speed(ratios, text)
    paper = scoring.ratios(board.problems, TUNED, board.of_kind("paper"))
    found += speed(paper, f"{TUNED} against the paper's fastest method")
    claim = scoring.ratios(board.problems, "psdvm", board.with_role(headline.GENERAL_SOLVER))
    return found + speed(claim, "The paper's psdvm against the fastest general solver")


def _holds_many(problem: Problem) -> bool:
    return any(run.row.verdict["assets_held"] > MANY_HELD for run in problem.feasible(TUNED))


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
    return [Table("Quality of the beta start", columns, starts, note)]
