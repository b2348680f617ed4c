"""The least sum of squares over some rows of a history, and the best next row to drop."""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.active_set import (
    CUT_OFF,
    INFEASIBLE,
    STALLED,
    optimise,
    optimise_at_least,
    solver,
)
from reference_impls.kernels.jit import inner, kernel, read_only, routine
from reference_impls.kernels.qp import Qp, held_assets, new_qp, rescale, set_target
from reference_impls.kernels.vectors import add_scaled, copy, dot, largest


class Scenarios(NamedTuple):
    series: Array  # one row an asset
    centres: Array  # the means over all periods
    deviations: Array  # from those, one row a period
    target: float  # NaN for none
    exact: bool
    qp: Qp
    centred: Array  # what `qp` reads: the series less their means, and zero where not kept
    means: Array
    kept: Array  # by period: 1 or 0
    residuals: Array
    counts: Indices  # iterations, and solves that stalled


def new_scenarios(returns: Array, target: float, exact: bool) -> Scenarios:
    periods, n = returns.shape
    series = np.ascontiguousarray(returns.T)
    centred = np.zeros((n, periods))
    qp = new_qp(read_only(centred), True, read_only(np.ones(n)), solver())
    means, kept, residuals = np.zeros(n), np.ones(periods), np.zeros(periods)
    counts = np.zeros(2, np.intp)
    centres = returns.mean(axis=0)
    data = read_only(series), centres, returns - centres
    return Scenarios(*data, target, exact, qp, centred, means, kept, residuals, counts)


@inner
def _load(rows: Scenarios) -> None:
    kept, means, squares = rows.kept, rows.means, rows.qp.variances
    means[:] = squares[:] = 0.0
    for t in range(len(kept)):  # by period, as loops over all the assets vectorise best
        if kept[t]:
            deviations = rows.deviations[t]
            for j in range(len(means)):
                means[j] += deviations[j]
                squares[j] += deviations[j] * deviations[j]
    share = 1 / max(1.0, dot(kept, kept))
    for j in range(len(means)):
        series, centred = rows.series[j], rows.centred[j]
        squares[j] = max(0.0, squares[j] - means[j] * means[j] * share)
        means[j] = mean = rows.centres[j] + means[j] * share
        for t in range(len(kept)):
            centred[t] = (series[t] - mean) * kept[t]
    rescale(rows.qp)


@routine
def least_squares(rows: Scenarios, with_return: bool, cutoff: float) -> float:
    """Over the rows kept, from the weights in `qp`; infinite unless it is below `cutoff`."""
    _load(rows)
    if with_return and not rows.exact and not np.isnan(rows.target):
        outcome = optimise_at_least(rows.qp, rows.means, rows.target, cutoff / 2)
    else:
        set_target(rows.qp, rows.means, rows.target if with_return else np.nan)
        outcome = optimise(rows.qp, cutoff / 2)
    return below(rows, outcome, cutoff)


@inner
def below(rows: Scenarios, outcome: tuple[int, int, float], cutoff: float) -> float:
    status, iterations, half = outcome
    rows.counts[0] += iterations
    rows.counts[1] += status == STALLED
    return np.inf if status in (INFEASIBLE, CUT_OFF) or 2 * half >= cutoff else 2 * half


@inner
def find_residuals(rows: Scenarios) -> None:
    """How far each period's return lies from the mean of those kept, for the weights in `qp`."""
    residuals, x = rows.residuals, rows.qp.x
    residuals[:] = 0.0
    for j in held_assets(rows.qp):
        add_scaled(residuals, x[j], rows.series[j])
    mean = dot(rows.kept, residuals) / max(1.0, dot(rows.kept, rows.kept))
    for t in range(len(residuals)):
        residuals[t] = abs(residuals[t] - mean)


@kernel
def solve_kept(rows: Scenarios) -> float:
    return least_squares(rows, True, np.inf)


@kernel
def drop_best_row(rows: Scenarios) -> float:
    """Drop the one more row that leaves the least sum of squares. Infinite if none is feasible."""
    start, winner = rows.qp.x.copy(), rows.qp.x.copy()
    find_residuals(rows)
    scores, order = np.empty(len(rows.kept)), np.empty(len(rows.kept), np.intp)
    for t in range(len(scores)):
        scores[t] = rows.residuals[t] if rows.kept[t] else -np.inf
    best, dropped = np.inf, -1
    # Large residuals first: they set a cutoff that ends most trials at once.
    for trial in order[: largest(scores, -np.inf, order)]:
        rows.kept[trial] = 0.0
        copy(rows.qp.x, start)
        found = least_squares(rows, True, best)
        if found < best:
            best, dropped = found, trial
            copy(winner, rows.qp.x)
        rows.kept[trial] = 1.0
    copy(rows.qp.x, winner)
    if dropped >= 0:
        rows.kept[dropped] = 0.0
    return best
