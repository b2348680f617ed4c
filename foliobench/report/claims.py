"""Our own figure for each kind of claim that the papers make, from stored results."""

import statistics
from collections.abc import Callable, Sequence
from typing import Any

from foliobench.core.tolerances import EXACT
from foliobench.report import scoring, searches
from foliobench.report.board import Board, Problem, Run


def _runs(board: Board, market: str, method: str) -> list[Run]:
    return [run for p in board.problems if p.market == market for run in p.feasible(method)]


def _mean(values: Sequence[float]) -> float | None:
    return statistics.fmean(values) if values else None


def _shape(problem: Problem) -> str:
    periods = problem.facts.periods
    return (
        ""
        if not periods
        else "wide"
        if 2 * periods < problem.assets
        else "tall" * (periods > problem.assets)
    )


def speed(board: Board, method: str, rival: str, least: int = 0, shape: str = "") -> float | None:
    """How many times faster than a method, or than the fastest with a role."""
    problems = [p for p in board.problems if p.assets >= least and shape in ("", _shape(p))]
    found = scoring.ratios(problems, method, board.with_role(rival) or [rival])
    return scoring.mean_ratio(found) if found else None


def frontier(board: Board, market: str, method: str, figure: str) -> float | None:
    """With the paper's sign: it maximises."""
    for run in _runs(board, market, method):
        verdict, parts = run.row.verdict, run.row.verdict.parts
        assert parts is not None
        figures = {
            "mean objective": -verdict.objective,
            "median objective": -statistics.median(parts.objectives),
            "believed objective": -run.row.claim.details.get("sparsified_objective", 0.0),
            "mean return": statistics.fmean(parts.returns),
            "median return": statistics.median(parts.returns),
            "assets": verdict.assets_held or 0,
            "matrix size": run.row.claim.details.get("matrix_size", 0),
        }
        return float(figures[figure])
    return None


def accuracy(board: Board, market: str, method: str) -> float | None:
    """The share of assets that a reduction rightly keeps or cuts."""
    return _mean(
        [
            1
            - len(
                set(run.row.claim.details["selected"]) ^ set(exact.row.claim.details["ever_held"])
            )
            / run.row.facts.assets
            for exact in _runs(board, market, board.default_method)
            for run in _runs(board, market, method)
        ]
    )


def optimal_share(board: Board, market: str, method: str) -> float | None:
    proven = [p for p in board.problems if p.market == market and p.proven]
    return _mean([run.gap <= EXACT for p in proven for run in p.runs.get(method, ())])


def sooner(board: Board, market: str, method: str, rival: str) -> float | None:
    found = [r for r in searches.sooner(board, method, rival) if r.problem.market == market]
    return scoring.mean_ratio(found) if found else None


def extra_assets(board: Board, market: str, method: str, rival: str) -> float | None:
    """How many more assets the method holds than its rival, on average."""
    pairs = [
        [_mean([r.row.verdict.objective for r in p.feasible(m)]) for m in (method, rival)]
        for p in board.problems
        if p.market == market
    ]
    return _mean([own - other for own, other in pairs if own and other])


def first_sets(board: Board, method: str) -> tuple[int, int]:
    own = [run.row.claim.details for run in board.runs if run.row.method == method]
    return sum(d.get("feasible_sets", 0) for d in own), sum(d.get("sets", 0) for d in own)


def feasible_sets(board: Board, variant: str = "") -> float | None:
    """The generator's share of feasible sets, less that of random choice."""
    (gan, tried), (chance, drawn) = (
        first_sets(board, m + variant) for m in ("gan-hybrid", "random-hybrid")
    )
    return gan / tried - chance / drawn if tried and drawn else None


def objective(board: Board, market: str, method: str) -> float | None:
    return _mean([run.row.verdict.objective for run in _runs(board, market, method)])


def unsolved_share(board: Board, method: str) -> float | None:
    return _mean([not run.feasible for run in board.runs if run.row.method == method])


def backtest_change(
    board: Board, figure: str, before: dict[str, Any], after: dict[str, Any]
) -> float | None:
    """From one strategy of the tuned method to another."""
    own = [
        row for row in board.backtests if row.method == board.default_method and row.out_of_sample
    ]
    found = [
        row.out_of_sample[figure][0]
        for p in (before, after)
        for row in own
        if row.recipe.parameters == p
    ]
    return float((found[1] or 0) - (found[0] or 0)) if len(found) == 2 else None


MEASURES: dict[str, Callable[..., float | None]] = {
    measure.__name__: measure
    for measure in (
        speed,
        frontier,
        accuracy,
        optimal_share,
        sooner,
        extra_assets,
        feasible_sets,
        objective,
        unsolved_share,
        backtest_change,
    )
}
