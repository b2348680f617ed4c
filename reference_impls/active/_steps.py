"""Steps 2 and 3: weights for a fixed set of assets, and exchanges of its members."""

import math
import time
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

import foliobench as fb
from reference_impls.active._convex import Cut, solve_on
from reference_impls.active._mandate import SLACK, Mandate

TOLERANCE = 0.001
TOO_LOW = {"min_tracking_error", "min_active_share"}


@dataclass
class Walk:
    """One set of assets as it is exchanged, with the best feasible portfolio that it has had."""

    assets: fb.Indices
    weights: fb.Array | None = None  # the latest, feasible or not
    value: float = math.inf
    best: fb.Array | None = None
    found_at: float = 0.0
    left: list[int] = field(default_factory=list)
    solves: int = 0
    retry: bool = False  # whether a failed bisection is tried again on the riskiest assets


def bisect(mandate: Mandate, walk: Walk) -> None:
    """Step 2: (P2), then a bisection on the weight that (17) gives the largest assets."""

    def attempt(*cuts: Cut) -> dict[str, float] | None:
        """What the solution breaks; None if (P2) itself has none."""
        walk.solves += 1
        point = solve_on(mandate, walk.assets, mandate.instance.min_weight, cuts)
        if point is None or (cuts and point.slack > SLACK):
            return None
        walk.weights, broken = point.weights, mandate.broken(point.weights)
        if not broken and (value := mandate.objective(point.weights)) < walk.value:
            walk.value, walk.best, walk.found_at = value, point.weights, time.monotonic()
        return broken

    if not mandate.fewest <= len(walk.assets) <= mandate.instance.max_assets:
        return
    broken = attempt()
    if not broken or broken.keys() - TOO_LOW:
        return
    assert walk.weights is not None
    first = walk.weights
    choices = [first > 1 / len(walk.assets), *([_riskiest(mandate, walk.assets)] * walk.retry)]
    for chosen in choices:
        low, high, met = float(first[chosen].sum()), 1.0, False
        while high - low >= TOLERANCE:
            middle = (low + high) / 2
            broken = attempt((-chosen.astype(float), -middle))
            low, high = (middle, high) if broken else (low, middle)
            met |= broken == {}
        if met:
            return


def _riskiest(mandate: Mandate, assets: fb.Indices) -> NDArray[np.bool_]:
    """Those that alone stray most from the benchmark, as many as could hold the budget."""
    order = assets[np.argsort((2 * mandate.pull - mandate.cov.diagonal())[assets])]
    count = np.searchsorted(np.cumsum(mandate.upper[order]), 1.0) + 1
    return np.isin(np.arange(len(mandate.cov)), order[:count])


def exchange(mandate: Mandate, walk: Walk) -> bool:
    """Step 3, once. False if no asset can leave or enter."""
    inside = np.isin(np.arange(len(mandate.cov)), walk.assets)
    scores = mandate.cov[walk.assets].sum(axis=0) - mandate.reward
    scores += np.where(inside, 0.0, mandate.cov.diagonal())
    leavers = np.flatnonzero(inside & ~mandate.forced)
    outside = ~inside & mandate.eligible
    if not leavers.size or not outside.any():
        return False
    leaving = int(leavers[scores[leavers].argmax()])  # (19)
    if outside[walk.left].sum() == outside.sum():
        walk.left.clear()
    outside[walk.left] = False
    if walk.weights is not None:  # section 4.1
        active = np.where(inside, walk.weights, 0.0) - mandate.benchmark
        active[leaving] = -mandate.benchmark[leaving]
        for group in mandate.rows[:-1][(mandate.rows @ active < -mandate.limits)[:-1]]:
            if (outside & (group > 0)).any():
                outside &= group > 0
    entering = int(np.flatnonzero(outside)[scores[outside].argmin()])  # (18)
    walk.left.append(leaving)
    walk.assets = np.union1d(walk.assets[walk.assets != leaving], [entering])
    return True
