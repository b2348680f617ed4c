"""The charts that every track has."""

from collections import defaultdict

from foliobench.report import scoring
from foliobench.report.board import Board
from foliobench.report.content import Chart, axes, trace

LEAST_GAP = 1e-14  # where a gap of zero is drawn


def time_against_size(board: Board, accuracy: float) -> Chart:
    traces = []
    for method in board.about:
        by_size = defaultdict(list)
        for problem in board.problems:
            if scoring.solved(problem.runs.get(method, ()), accuracy):
                by_size[problem.assets].append(scoring.charged(problem.runs[method], accuracy))
        points = [(n, scoring.shifted_mean(seconds)) for n, seconds in sorted(by_size.items())]
        if points:
            traces.append(trace(method, points, "lines+markers"))
    note = f"The mean time of the instances of each size that a method solved to {accuracy:g}."
    return Chart("Time against n", traces, axes("assets", "seconds", "xy"), note)


def performance_profile(board: Board, accuracy: float) -> Chart:
    """Dolan and Moré's, over the methods that ran on every instance."""
    problems = [problem for problem in board.problems if problem.runs]
    methods = [name for name in board.about if all(name in problem.runs for problem in problems)]
    factors: dict[str, list[float]] = {method: [] for method in methods}
    for problem in problems:
        seconds = {
            method: scoring.charged(problem.runs[method], accuracy)
            for method in methods
            if scoring.solved(problem.runs[method], accuracy)
        }
        for method, time in seconds.items():
            factors[method].append(time / min(seconds.values()))
    end = 2 * max((factor for found in factors.values() for factor in found), default=1.0)
    traces = []
    for method, found in factors.items():
        steps = [(factor, (i + 1) / len(problems)) for i, factor in enumerate(sorted(found))]
        if steps:
            points = [(1.0, 0.0), *steps, (end, steps[-1][1])]
            traces.append(trace(method, points, line={"shape": "hv"}))
    layout = axes("time / fastest time", "share of instances", "x")
    note = (
        f"The share solved to {accuracy:g} within a factor of the fastest method. Higher is better."
    )
    return Chart("Performance profile", traces, layout, note)


def gap_against_time(board: Board) -> Chart:
    traces = []
    for method in board.about:
        runs = [run for problem in board.problems for run in problem.feasible(method)]
        points = [(run.seconds, max(run.gap, LEAST_GAP)) for run in runs]
        if points:
            traces.append(trace(method, points, "markers", text=[run.row.instance for run in runs]))
    note = f"One point a feasible answer. Gaps below {LEAST_GAP:g} are drawn there."
    return Chart("Gap against time", traces, axes("seconds", "gap", "xy"), note)
