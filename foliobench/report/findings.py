"""Headline speed ratios, beside their targets."""

from collections.abc import Sequence

from foliobench.problems.tolerances import EXACT
from foliobench.report import content, scoring
from foliobench.report.board import Board, Problem
from foliobench.report.content import Finding
from foliobench.report.scoring import Ratio

LARGE = 225  # speed targets are set on the real markets of at least this many assets
# A paper's model in SCIP, which is the peer where there is none.
GENERAL_SOLVERS = ("miqp", "miqcp")


def large_markets(board: Board) -> tuple[Sequence[Problem], bool]:
    """The instances that a speed target is set on, and True; without any, all and False."""
    large = [p for p in board.problems if p.assets >= LARGE and p.from_papers]
    return large or board.problems, bool(large)


def speed(found: Sequence[Ratio], text: str, target: float | None = None) -> list[Finding]:
    """The geometric mean of the ratios, if there are any."""
    if not found:
        return []
    mean = scoring.mean_ratio(found)
    values = [ratio.value for ratio in found]
    low, high = content.times(min(values)).text, content.times(max(values)).text
    spread = f"geometric mean of {len(found)} instances, from {low} to {high}"
    text = f"{text}: {spread if len(found) > 1 else 'on one instance'}."
    return [against(content.times(mean).text, text, mean, target, "×")]


def against(figure: str, text: str, value: float, target: float | None, unit: str = "") -> Finding:
    if target is None:
        return Finding(figure, text)
    return Finding(figure, text, f"{target:,g}{unit}", value >= target)


def margins(board: Board, winner: str) -> list[Finding]:
    """The winner's lead over the best peer and over the paper's best, instance by instance."""
    peers = board.of_kind("peer") or [name for name in board.about if name in GENERAL_SOLVERS]
    paper = [name for name in board.of_kind("paper") if name not in peers]
    found, total = [], len(board.problems)
    for label, rivals in (("the best open solver", peers), ("the paper's best method", paper)):
        rivals = [name for name in rivals if name != winner]
        if ratios := scoring.ratios(board.problems, winner, rivals, EXACT):
            where = f"all {total}" if len(ratios) == total else f"the {len(ratios)} that one solves"
            text = f"as fast as {label} for each instance, over {where}"
            found.append(Finding(content.times(scoring.mean_ratio(ratios)).text, text))
        elif rivals:
            found.append(Finding(f"0/{total}", f"instances on which {label} matches its answer"))
    return found
