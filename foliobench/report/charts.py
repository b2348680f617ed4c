"""The charts that every track has."""

import math
from collections import defaultdict
from collections.abc import Sequence

from foliobench.report import content, scoring
from foliobench.report.board import Board
from foliobench.report.content import Chart, axes, trace

LEAST_GAP = 1e-14  # where a gap of zero is drawn
LEADERS = 8


def leaders(standings: Sequence[scoring.Standing]) -> Chart:
    """The top of a ranking at a glance."""
    top = standings[:LEADERS]
    decades = [math.log10(line.seconds) for line in top] or [0.0]
    low, span = min(decades), max(max(decades) - min(decades), 1.0)
    middle = 10 ** (low + span / 2)  # labels point to it, so that a narrow chart cuts none off
    traces = [
        trace(
            line.method,
            [(line.seconds, f"{line.method}  {round(line.solved, 1):g}/{line.instances}")],
            "markers+text",
            text=[content.duration(line.seconds).text],
            textposition="middle right" if line.seconds < middle else "middle left",
            marker={"size": 13},
        )
        for line in top
    ]
    layout = {**axes("seconds", "", "x"), "showlegend": False, "height": 90 + 28 * len(top)}
    layout["xaxis"] |= {"dtick": 1, "range": [low - 0.06 * span, low + 1.06 * span]}
    layout["yaxis"] |= {"type": "category", "autorange": "reversed"}
    note = "In order of rank. An unsolved instance costs the time limit."
    return Chart("Instances solved, and mean time", traces, layout, note)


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
    note = (
        "The mean time of the instances of each size that a method solved to "
        f"{content.power(accuracy)}."
    )
    layout = axes("assets", "seconds", "xy")
    ticks = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    layout["xaxis"] |= {"tickvals": ticks, "tickformat": ",d"}
    layout["yaxis"] |= {"dtick": 1}
    return Chart("Time against n", traces, layout, note)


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
        f"The share solved to {content.power(accuracy)} within a factor of the fastest method. "
        "Higher is better."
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
