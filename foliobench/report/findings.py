"""Headline speed ratios, beside their targets."""

from collections.abc import Sequence

from foliobench.report import content, scoring
from foliobench.report.board import Board, Problem
from foliobench.report.content import Finding
from foliobench.report.scoring import Ratio

LARGE = 225  # speed targets are set on the real markets of at least this many assets


def large_markets(board: Board) -> tuple[Sequence[Problem], bool]:
    """The instances that a speed target is set on, and True; without any, all and False."""
    large = [p for p in board.problems if p.assets >= LARGE and not p.synthetic]
    return large or board.problems, bool(large)


def speed(found: Sequence[Ratio], text: str, target: float | None = None) -> list[Finding]:
    """The geometric mean of the ratios, if there are any."""
    if not found:
        return []
    mean = scoring.mean_ratio(found)
    values = [ratio.value for ratio in found]
    low, high = content.times(min(values)).text, content.times(max(values)).text
    text = f"{text}: geometric mean of {len(found)} instances, from {low} to {high}."
    return [against(content.times(mean).text, text, mean, target, "×")]


def against(figure: str, text: str, value: float, target: float | None, unit: str = "") -> Finding:
    if target is None:
        return Finding(figure, text)
    return Finding(figure, text, f"{target:,g}{unit}", value >= target)
