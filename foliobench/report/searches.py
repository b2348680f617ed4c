"""What the pages of the combinatorial tracks share: proofs, and when a search found its best."""

from collections.abc import Sequence

from foliobench.problems.result import relative_gap
from foliobench.problems.tolerances import EXACT
from foliobench.report import content, scoring
from foliobench.report.board import Board, Problem
from foliobench.report.content import Cell, Chart, Finding, Table, axes, number, trace
from foliobench.report.findings import speed
from foliobench.report.scoring import Ratio

PROVER, GENERAL = "branch-and-bound", "miqp"
GAP = "the best verified value known, in this run or in the project's records"


def proves(problem: Problem, method: str) -> bool:
    runs = problem.runs.get(method, ())
    return bool(runs) and all(run.proof_stands for run in runs)


def share(count: float, total: int, text: str, target: float | None = None) -> list[Finding]:
    """So many of so many, beside a target share."""
    if not total:
        return []
    figure = f"{round(count, 1):g}/{total}"
    if target is None:
        return [Finding(figure, text)]
    return [
        Finding(figure, text, "all" if target == 1 else f"{target:.0%}", count >= target * total)
    ]


def proofs(board: Board, prefix: str, label: str, target: float | None) -> list[Finding]:
    """How many instances of the data sets with this prefix the tuned method proves."""
    problems = [p for p in board.problems if p.dataset.startswith(prefix) and PROVER in p.runs]
    count = sum(proves(problem, PROVER) for problem in problems)
    return share(count, len(problems), f"{label} instances that {PROVER} proves in time.", target)


def proof_ratios(board: Board) -> list[Ratio]:
    both = [p for p in board.problems if proves(p, PROVER) and proves(p, GENERAL)]
    return scoring.ratios(both, PROVER, [GENERAL])


def proof_speed(board: Board, target: float) -> list[Finding]:
    text = f"{PROVER} against SCIP, where both finish their proof"
    return speed(proof_ratios(board), text, target if board.real else None)


def heuristic_quality(board: Board, method: str) -> list[Finding]:
    """Whether the method matches proven optima, and every other heuristic."""
    ran = [problem for problem in board.problems if method in problem.runs]
    proven = [problem.runs[method] for problem in ran if problem.proven]
    hits = sum(sum(run.gap <= EXACT for run in runs) / len(runs) for runs in proven)
    rivals = [name for name in board.about if name not in (method, PROVER, GENERAL)]
    contests = [
        (max(run.gap for run in problem.runs[method]), min(gaps))
        for problem in ran
        if (gaps := [run.gap for name in rivals for run in problem.feasible(name)])
    ]
    unbeaten = sum(own <= best + EXACT for own, best in contests)
    text = f"Instances where {method}'s worst seed is no worse than any other heuristic's best."
    return [
        *share(hits, len(proven), f"Proven optima that {method} finds, over its seeds.", 0.99),
        *share(unbeaten, len(contests), text, 1),
    ]


def sooner(board: Board, method: str, rival: str) -> list[Ratio]:
    """The times that both took to reach the rival's answer, seed by seed."""
    found = []
    for problem in board.problems:
        pairs = []
        for own, other in zip(problem.runs.get(method, ()), problem.feasible(rival), strict=False):
            answer = other.row.verdict["objective"]
            reached = own.gap <= other.gap + EXACT
            pairs.append(
                (own.time_to(answer) if reached else own.row.time_limit, other.time_to(answer))
            )
        if pairs:
            ours, theirs = map(scoring.shifted_mean, zip(*pairs, strict=True))
            found.append(Ratio(problem, ours, rival, theirs))
    return found


def progress(problems: Sequence[Problem]) -> list[Chart]:
    """Best value against time, on an instance of each of the two largest data sets."""
    charts = []
    for problem in list({p.dataset: p for p in problems}.values())[-2:]:
        traces = []
        for method in sorted(problem.runs):
            for run in problem.feasible(method)[:1]:
                steps = [step for step in run.row.claim["trace"] if None not in step]
                end = max([run.seconds, *(seconds for seconds, _ in steps)])
                points = [*steps, (end, run.row.verdict["objective"])]
                traces.append(trace(method, points, "lines+markers", line={"shape": "hv"}))
        note = f"On {problem.name}, by each method's own record, with its first seed."
        layout = axes("seconds", "best objective", "x")
        layout["xaxis"] |= {"dtick": 1}
        charts.append(Chart(f"Best value against time: {problem.market}", traces, layout, note))
    return charts


def sharpe_against_assets(board: Board, methods: Sequence[str]) -> list[Chart]:
    """Figure 1 of Di Lorenzo and others, one chart a market."""
    charts = []
    for market in dict.fromkeys(problem.market for problem in board.problems):
        traces = []
        for method in methods:
            runs = [r for p in board.problems if p.market == market for r in p.feasible(method)[:1]]
            found = [(r.row, r.row.out_of_sample.get("sharpe", [None])) for r in runs]
            found = [(row, sharpe) for row, sharpe in found if None not in sharpe]
            bars = {
                "array": [high - value for _, (value, _, high) in found],
                "arrayminus": [value - low for _, (value, low, _) in found],
                "thickness": 0.6,
            }
            points = [(row.verdict["assets_held"], sharpe[0]) for row, sharpe in found]
            names = [row.instance for row, _ in found]
            traces += [trace(method, points, "markers", error_y=bars, text=names)] if points else []
        note = "Out of sample and annualised, with 95% block-bootstrap intervals."
        layout = axes("assets held", "Sharpe ratio")
        charts.append(Chart(f"Sharpe ratio against assets held: {market}", traces, layout, note))
    return charts


def best_values(board: Board) -> Table:
    lines: list[list[Cell | str]] = []
    for problem in board.problems:
        line: list[Cell | str] = [problem.name, number(problem.reference, ".8g")]
        line.append("proven" if problem.proven else "not proven")
        for method in (PROVER, GENERAL):
            run = next(iter(problem.feasible(method)), None)
            bound = run.row.claim["bound"] if run else None
            floor = problem.facts["gap_floor"]
            left = None if bound is None else relative_gap(-bound, -problem.reference, floor)
            line += [content.duration(run.seconds if run else None), number(left, ".1%")]
        lines.append(line)
    columns = ("Instance", "Best known", "State", PROVER, "Its open gap", GENERAL, "Its open gap")
    note = "An open gap is how far a method's claimed bound lies below the best known value."
    return Table("Best known values and proofs", columns, lines, note)
