"""How the claims of the INFORMS entry are measured. Each measure takes one panel, its `dataset`."""

import statistics

import numpy as np

from foliobench.core.result import relative_gap
from foliobench.core.serial import Json
from foliobench.portfolio.significance import sharpe_gains
from foliobench.report.board import Board
from foliobench.report.measures import Evidence, Measurement, mean_of
from foliobench.results import outcomes
from foliobench.tracks.active import figures
from foliobench.tracks.active.runs import (
    answers,
    backtest_with,
    bisection,
    first_values,
    runs_of,
    total,
)

Z = statistics.NormalDist().inv_cdf(0.975)


def answer_share(board: Board, dataset: str, method: str) -> float | None:
    """The share of its runs that end with a feasible portfolio."""
    runs = runs_of(board, dataset, method)
    return statistics.fmean(run.feasible for run in runs) if runs else None


def proven_share(board: Board, dataset: str, method: str) -> float | None:
    """The share of its runs that end with a proof that stands."""
    runs = runs_of(board, dataset, method)
    return statistics.fmean(run.proof_stands for run in runs) if runs else None


def solutions(board: Board, dataset: str, method: str) -> float | None:
    """The integer solutions that a solver found, on average. A crash is no evidence of none."""
    counts = [
        0 if row.outcome == outcomes.NO_SOLUTION else row.claim.detail("solutions", int)
        for row in (run.row for run in runs_of(board, dataset, method))
    ]
    known = [count for count in counts if count is not None]
    return statistics.fmean(known) if known else None


def bound_error(board: Board, dataset: str, method: str, rival: str) -> float | None:
    """How far the optimum of the method's model lies from the rival's verified answer, at most."""
    errors = [
        abs(relative_gap(other.row.verdict.objective, bound, problem.facts.gap_floor))
        for problem in board.problems
        if problem.dataset == dataset
        for own, other in zip(problem.feasible(method), problem.feasible(rival), strict=False)
        if (bound := own.row.claim.bound) is not None
    ]
    return max(errors, default=None)


def verified(board: Board, dataset: str, method: str, figure: str) -> Measurement | None:
    """The mean of one of the checker's figures over the feasible answers."""
    values = (getattr(row.verdict, figure) for row in answers(board, dataset, method))
    return mean_of([value for value in values if value is not None])


def alpha_share(board: Board, dataset: str, method: str) -> Measurement | None:
    """The size of what the objective holds beside the risk, as a share of the risk."""
    return mean_of(
        [
            abs(row.verdict.objective / exposure.value**2 - 1)
            for row in answers(board, dataset, method)
            for exposure in row.verdict.exposures
            if exposure.constraint == "tracking-error"
        ]
    )


def rate(board: Board, dataset: str, method: str, count: str, per: str) -> float | None:
    """One of the method's own totals, divided by another."""
    runs = runs_of(board, dataset, method)
    return total(runs, count) / whole if (whole := total(runs, per)) else None


def share_of_sets(
    board: Board, dataset: str, method: str, count: str, per: str
) -> Measurement | None:
    """The same for counts of independent sets, with Wilson's interval."""
    runs = runs_of(board, dataset, method)
    hits, trials = total(runs, count), total(runs, per)
    if not 0 <= hits <= trials or not trials:
        return None
    centre = (hits + Z**2 / 2) / (trials + Z**2)
    margin = Z * (hits * (trials - hits) / trials + Z**2 / 4) ** 0.5 / (trials + Z**2)
    return Measurement(hits / trials, (max(centre - margin, 0.0), min(centre + margin, 1.0)))


def mean_detail(
    board: Board, dataset: str, method: str, detail: str, per: str = ""
) -> Measurement | None:
    """The mean over runs of one of their own figures, or of its ratio to another."""
    pairs = (
        (claim.detail(detail, float), claim.detail(per, float) if per else 1.0)
        for claim in (run.row.claim for run in runs_of(board, dataset, method))
    )
    return mean_of([value / whole for value, whole in pairs if value is not None and whole])


def _difference(own: Measurement | None, other: Measurement | None) -> Measurement | None:
    """Of two independent figures. Their margins add in squares, as in Newcombe's interval."""
    if own is None or other is None:
        return None
    value = own.value - other.value
    if own.interval is None or other.interval is None:
        return Measurement(value, doubt=own.doubt or other.doubt)
    below = np.hypot(own.value - own.interval[0], other.interval[1] - other.value)
    above = np.hypot(own.interval[1] - own.value, other.value - other.interval[0])
    return Measurement(value, (value - float(below), value + float(above)))


def more_feasible_sets(board: Board, dataset: str, method: str, rival: str) -> Measurement | None:
    """The share of the method's sets that get feasible weights, less that of its rival's."""
    return _difference(
        *(share_of_sets(board, dataset, name, "feasible_sets", "sets") for name in (method, rival))
    )


def better_sets(board: Board, dataset: str, method: str, rival: str) -> Measurement | None:
    """By how much the objective of a feasible set is lower than the rival's, in units of 1e-4."""
    return _difference(
        *(
            mean_of([1e4 * value for value in first_values(runs_of(board, dataset, name))])
            for name in (rival, method)
        )
    )


def feasible_steps(board: Board, dataset: str, method: str) -> Measurement | None:
    """The feasible portfolios that a successful bisection passes through."""
    paths = filter(None, map(bisection, runs_of(board, dataset, method)))
    return mean_of([sum(feasible for _, _, feasible in path) for path in paths])


def improved_share(board: Board, dataset: str, method: str) -> float | None:
    """The share of the answers that are better than every set from before the exchanges."""
    improved = [
        run.row.verdict.objective < min(values) - 1e-9 * abs(min(values))
        for run in runs_of(board, dataset, method)
        if run.feasible and (values := first_values([run]))
    ]
    return statistics.fmean(improved) if improved else None


def more_feasible_exchanges(
    board: Board, dataset: str, method: str, rival: str
) -> Measurement | None:
    """The share of exchanges that stay feasible, less the rival's with the same date and seed."""

    def shares(name: str) -> dict[tuple[str, int], float]:
        return {
            (run.row.instance, run.row.seed): total([run], "feasible_exchanges") / exchanges
            for run in runs_of(board, dataset, name)
            if (exchanges := total([run], "exchanges"))
        }

    own, other = shares(method), shares(rival)
    return mean_of([share - other[key] for key, share in own.items() if key in other])


def backtest_change(
    board: Board, dataset: str, method: str, figure: str, before: Json, after: Json
) -> Measurement | float | None:
    """What other settings change: the return or turnover of a period, or the information ratio."""
    old, new = (backtest_with(board, dataset, method, settings) for settings in (before, after))
    if old is None or new is None:
        return None
    per_year = old.backtest.periods_per_year
    returns = np.array([old.backtest.returns, new.backtest.returns])
    if figure == "return":
        return mean_of((returns[1] - returns[0]).tolist())
    if figure == "information_ratio":
        active = returns - np.array(old.backtest.index)
        ((gain, low, high),), _ = sharpe_gains(active[1:], active[0], per_year)
        return Measurement(gain, (low, high))
    first, second = (row.out_of_sample[figure][0] for row in (old, new))
    return None if first is None or second is None else (second - first) / per_year


MEASURES = (
    answer_share,
    proven_share,
    solutions,
    bound_error,
    verified,
    alpha_share,
    rate,
    share_of_sets,
    mean_detail,
    more_feasible_sets,
    better_sets,
    feasible_steps,
    improved_share,
    more_feasible_exchanges,
    backtest_change,
)
CHARTS = (figures.first_sets, figures.bisection_path, figures.descent, figures.return_densities)
EVIDENCE = Evidence(
    {measure.__name__: measure for measure in MEASURES}, {chart.__name__: chart for chart in CHARTS}
)
