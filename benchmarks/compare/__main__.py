"""Time two commits in pairs. Exits 1 on a regression, and 2 if they cannot be compared."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from ..cases import Answer
from .commits import Commit, CompareError, git
from .pairs import CONFIDENCE, SLOWDOWN, paired_ratio
from .verdicts import TRADE_OFFS, TradeOff, excuse, regressions, trade_offs_between
from .worker import CASES, CaseError, SkippedError, Worker

SPARE_SECONDS = {"large": 5.0, "small": 0.0}  # the small cases time mostly overhead
COLUMNS = ("Case", "Old time", "New/old", "Interval", "Rounds", "Iterations", "Gap", "Verdict")
_WIDTHS = (max(map(len, CASES)), 9, 7, 12, 6, 13, 17, 7)


@dataclass(frozen=True)
class Comparison:
    """One case's line of the table. `figures` fill the columns between the case and its verdict."""

    verdict: str
    alarm: bool = False
    figures: Sequence[str] = ()


def compare(case: str, old: Worker, new: Worker, trade_offs: Sequence[TradeOff]) -> Comparison:
    """An alarm must recur in fresh processes, since one process can be slow for all its life."""
    comparison = _compare_once(case, old, new, trade_offs)
    if comparison.alarm:
        old.close()
        new.close()
        comparison = _compare_once(case, old, new, trade_offs)
    return comparison


def _compare_once(
    case: str, old: Worker, new: Worker, trade_offs: Sequence[TradeOff]
) -> Comparison:
    old.send("prepare", case)
    new.send("prepare", case)
    before, after = _answer(old), _answer(new)
    if isinstance(after, SkippedError) and isinstance(before, CaseError):
        return Comparison(f"skipped: {after}")
    if isinstance(after, CaseError):
        return Comparison(f"REGRESSION: the new commit fails. {after}", alarm=True)
    if isinstance(before, CaseError):
        return Comparison(f"only the new commit runs it. {before}")
    try:
        ratio = paired_ratio(old.seconds, new.seconds, SPARE_SECONDS[case.partition("/")[0]])
    except CaseError as error:
        return Comparison(f"REGRESSION: a repeated call fails. {error}", alarm=True)

    verdicts, alarm = [], False
    for regression in regressions(before, after, ratio):
        if reason := excuse(case, regression, trade_offs):
            verdicts.append(f"{regression.text}, on purpose: {reason}")
        else:
            verdicts.append(f"REGRESSION: {regression.text}")
            alarm = True
    if ratio.low <= SLOWDOWN < ratio.high:
        verdicts.append("time unclear")
    elif ratio.high < 1 / SLOWDOWN:
        verdicts.append("faster")
    figures = (
        f"{1000 * ratio.old_seconds:.4g} ms",
        f"{ratio.median:.3f}",
        f"{ratio.low:.2f} to {ratio.high:.2f}",
        str(ratio.rounds),
        _change(before.iterations, after.iterations, ".0f"),
        _change(before.gap, after.gap, ".1e"),
    )
    return Comparison("; ".join(verdicts) or "ok", alarm=alarm, figures=figures)


def _answer(worker: Worker) -> Answer | CaseError:
    try:
        return Answer(*worker.receive())
    except CaseError as error:
        return error


def _change(old: float, new: float, style: str) -> str:
    shown = ("none" if math.isnan(value) else format(value, style) for value in (old, new))
    return " to ".join(dict.fromkeys(shown))


def _print_line(case: str, figures: Sequence[str], verdict: str) -> None:
    cells = [case, *(figures or [""] * (len(COLUMNS) - 2)), " ".join(verdict.split())]
    print("  ".join(map(str.ljust, cells, _WIDTHS)).rstrip(), flush=True)


def run(old_name: str, new_name: str, pattern: str) -> int:
    try:
        names = list(filter(re.compile(pattern).search, CASES))
    except re.error as error:
        raise CompareError(f"{pattern!r} is no regular expression: {error}.") from None
    if not names:
        raise CompareError(f"No case matches {pattern!r}. The cases are:\n" + "\n".join(CASES))
    old, new = Commit.named(old_name), Commit.named(new_name)
    trade_offs = trade_offs_between(old, new, CASES)
    print(f"{new} over {old}, in CPU time, with {CONFIDENCE:.0%} intervals.")
    if new == Commit.named("HEAD") and git("status", "--porcelain", "--untracked-files=no"):
        print("Changes that are not committed are not measured.")
    print(flush=True)

    comparisons = {}
    with closing(Worker(old.installed())) as before, closing(Worker(new.installed())) as after:
        _print_line(COLUMNS[0], COLUMNS[1:-1], COLUMNS[-1])
        for name in names:
            comparisons[name] = comparison = compare(name, before, after, trade_offs)
            _print_line(name, comparison.figures, comparison.verdict)

    if alarms := [name for name, comparison in comparisons.items() if comparison.alarm]:
        print(f"\nRegressions: {', '.join(alarms)}.\nRecord a deliberate one in {TRADE_OFFS}.")
        return 1
    timed = sum(bool(comparison.figures) for comparison in comparisons.values())
    if not timed and any(c.verdict.startswith("skipped") for c in comparisons.values()):
        raise CompareError("No case ran at both commits.")
    print(f"\nNo regression. {timed} of {len(names)} cases ran at both commits.")
    return 0


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("old", help="the commit to compare with")
    parser.add_argument("new", help="the commit to judge")
    parser.add_argument("--cases", default="", help="a regular expression, such as 'large/|swap'")
    arguments = parser.parse_args(words)
    try:
        return run(arguments.old, arguments.new, arguments.cases)
    except CompareError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
