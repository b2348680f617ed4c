"""Steps 2 and 3: weights for a fixed set of assets, and exchanges of its members."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import foliobench as fb
from reference_impls.active._convex import Cut, solve_on
from reference_impls.active._mandate import FLOORS, TOLERANCE, ActiveModel

BISECTION_TOLERANCE = 0.001


class Trial(NamedTuple):
    """One solve of (P2), with the limits of (P) that it misses. With no solution it has neither."""

    weights: fb.Array | None
    misses: dict[str, float]
    retried: bool = False  # whether it belongs to the second bisection

    @property
    def feasible(self) -> bool:
        """Whether it is a portfolio that meets every limit of (P)."""
        return self.weights is not None and not self.misses


def bisect(mandate: ActiveModel, assets: fb.Indices, retry: bool = False) -> list[Trial]:
    """Step 2: solve (P2), then bisect on the weight that (17) gives the largest holdings.

    Returns every solve in order, and none if the set has too few or too many assets. With `retry`,
    a bisection that finds nothing is run again on the riskiest assets.
    """
    if not mandate.min_assets <= len(assets) <= mandate.instance.max_assets:
        return []
    trials = [first := _solve(mandate, assets)]
    if first.weights is None or first.feasible or first.misses.keys() - FLOORS:
        return trials
    largest = first.weights > 1 / len(assets)  # N⁺
    for chosen in (largest, _riskiest(mandate, assets)) if retry else (largest,):
        low, high = float(first.weights[chosen].sum()), 1.0
        while high - low >= BISECTION_TOLERANCE:
            middle = (low + high) / 2
            trial = _solve(mandate, assets, [(-chosen.astype(float), -middle)])
            trials.append(trial._replace(retried=chosen is not largest))
            low, high = (middle, high) if trial.misses else (low, middle)
        if any(trial.feasible for trial in trials):
            break
    return trials


def _solve(mandate: ActiveModel, assets: fb.Indices, cuts: Sequence[Cut] = ()) -> Trial:
    """(P2), with constraint (17) if one is given."""
    point = solve_on(mandate, assets, mandate.instance.min_weight, cuts)
    if point is None or (cuts and point.slack > TOLERANCE):
        return Trial(None, {})
    return Trial(point.weights, mandate.misses(point.weights))


def _riskiest(mandate: ActiveModel, assets: fb.Indices) -> NDArray[np.bool_]:
    """Those that alone stray most from the benchmark, as many as could hold the budget."""
    order = assets[np.argsort((2 * mandate.benchmark_cov - mandate.cov.diagonal())[assets])]
    count = np.searchsorted(np.cumsum(mandate.upper[order]), 1.0) + 1
    return np.isin(np.arange(len(mandate.cov)), order[:count])


def exchange(
    mandate: ActiveModel, assets: fb.Indices, tabu: list[int], weights: fb.Array | None
) -> fb.Indices | None:
    """Step 3, once: the set with one asset exchanged, or None if none can leave or enter.

    The leaving asset joins `tabu`, whose assets cannot enter until no other can. Given the latest
    `weights`, the entering asset comes from any group that would fall short (section 4.1).
    """
    inside = np.isin(np.arange(len(mandate.cov)), assets)
    scores = mandate.cov[assets].sum(axis=0) - mandate.weighted_alpha
    scores += np.where(inside, 0.0, mandate.cov.diagonal())
    leavers = np.flatnonzero(inside & ~mandate.forced)
    outside = ~inside & mandate.eligible
    if not leavers.size or not outside.any():
        return None
    leaving = int(leavers[scores[leavers].argmax()])  # (19)
    if outside[tabu].sum() == outside.sum():
        tabu.clear()
    outside[tabu] = False
    if weights is not None:
        active = np.where(inside, weights, 0.0) - mandate.benchmark
        active[leaving] = -mandate.benchmark[leaving]
        for group in mandate.rows[:-1][(mandate.rows @ active < -mandate.limits)[:-1]]:
            if (outside & (group > 0)).any():
                outside &= group > 0
    entering = int(np.flatnonzero(outside)[scores[outside].argmin()])  # (18)
    tabu.append(leaving)
    return np.union1d(assets[assets != leaving], [entering])
