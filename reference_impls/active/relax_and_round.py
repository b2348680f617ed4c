"""The textbook method: solve the convex relaxation, round it to a set of assets, and solve again.

The relaxation drops the count and the floors, and risk below its floor earns nothing there.
Clarabel solves it on a working set that grows by reduced cost, which is far quicker than one cone
program on all assets. A floor that the rounded set misses is linearised until nothing moves.
"""

import math

import numpy as np

import foliobench as fb
from reference_impls.active._convex import Point, cuts_at, solve_on
from reference_impls.active._mandate import FLOORS, ActiveModel
from reference_impls.active._rounding import rounded
from reference_impls.common import citations
from reference_impls.common.progress import Progress

BATCH = 30  # assets that join the working set at a time
MIN_GAIN = 1e-6  # a gain below this share of the squared floor is no move
MAX_STEPS = 20
# Full weight on the risk would hold each step close to the last, where the floor touches its cut.
LOW_RISK_WEIGHT = 0.03


@fb.method(
    "relax-and-round",
    solves=fb.Active,
    kind="peer",
    citation=citations.RELAX_AND_ROUND,
    needs=["clarabel"],
    roles=["textbook"],
)
def solve(instance: fb.Active, time_limit: float) -> fb.Result:
    """Return the best weights that it finds for the one rounded set, with no proof."""
    progress, mandate = Progress(time_limit), ActiveModel(instance)
    relaxed = _relaxation(mandate, progress)
    assets = rounded(mandate, relaxed.weights, relaxed.reduced_costs)
    floor, min_weight = instance.min_tracking_error, instance.min_weight
    if (point := solve_on(mandate, assets, min_weight, (), floor)) is None:
        return progress.result()
    weights = point.weights
    missed = mandate.misses(weights)
    if not missed:
        progress.offer(mandate.objective(weights), weights)
    for risk_weight in (LOW_RISK_WEIGHT, 1.0) if FLOORS & missed.keys() else ():
        last = math.inf
        for _ in range(MAX_STEPS):
            cuts = cuts_at(mandate, weights)
            point = solve_on(mandate, assets, min_weight, cuts, floor, risk_weight)
            if point is None:
                break
            progress.iterations += 1
            weights, value = point.weights, mandate.objective(point.weights)
            if not mandate.misses(weights):
                progress.offer(value, weights)
            if abs(last - value) < MIN_GAIN * mandate.risk_unit**2 or progress.expired:
                break
            last = value
    return progress.result()


def _relaxation(mandate: ActiveModel, progress: Progress) -> Point:
    """The optimum with no floors and no limit on the count, by column generation."""
    instance = mandate.instance
    chosen = mandate.forced | (instance.previous > 0) & bool(instance.turnover_weight)
    chosen[np.argsort(-mandate.weighted_alpha)[: 2 * BATCH]] = True
    by_size = np.argsort(-mandate.upper)
    chosen[by_size[: np.searchsorted(np.cumsum(mandate.upper[by_size]), 1.0) + 1]] = True
    while point := solve_on(mandate, np.flatnonzero(chosen), 0.0, (), instance.min_tracking_error):
        gains = np.flatnonzero(~chosen & (point.reduced_costs < -MIN_GAIN * mandate.risk_unit**2))
        if not gains.size or progress.expired:
            return point
        chosen[gains[np.argsort(point.reduced_costs[gains])[:BATCH]]] = True
    # The benchmark meets every convex limit.
    return Point(mandate.benchmark, 0.0, -mandate.weighted_alpha, 0.0)
