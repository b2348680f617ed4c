"""Solve the convex bound, round it to a set of assets, meet the floors, and improve by swaps.

The bound is solved on a working set that grows by reduced cost. Where the floors on the tracking
error and the active share bind, they are linearised and the problem solved again until nothing
moves. The same reduced costs then pick the swaps, many at once while that gains. If no feasible
set is found, the search starts again from a randomly tilted portfolio.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import foliobench as fb
from reference_impls.active import _floors
from reference_impls.active._convex import Point, penalty, solve_on
from reference_impls.active._floors import STILL, Candidate
from reference_impls.active._mandate import Mandate
from reference_impls.progress import Progress

BATCH = 30  # assets that join the working set at a time
FLOORS = {"min_tracking_error", "min_active_share"}


@fb.method("convex-concave", solves=fb.Active, needs=["clarabel"])
def solve(
    instance: fb.Active, seed: int, time_limit: float, patience: int = 4, restarts: int = 40
) -> fb.Result:
    progress, mandate = Progress(time_limit), Mandate(instance)
    random, broken = np.random.default_rng(seed), {"max_assets": 1.0}
    bound = _convex_bound(mandate)
    if FLOORS & mandate.broken(bound.weights).keys():
        bound = _above_the_floors(mandate, bound)
    weights, prices = bound.weights, bound.prices
    for _ in range(1 + restarts):
        if start := _best_on(mandate, _rounded(mandate, weights, prices), weights):
            broken = _improve(mandate, start, progress, patience).broken
        if progress.weights is not None:
            return progress.result()
        if not progress.left:
            break
        weights = random.dirichlet(np.full(len(weights), 0.3))
    raise fb.NoSolutionError(
        f"No feasible portfolio was found. The last one tried misses {', '.join(broken)}."
    )


def _convex_bound(mandate: Mandate) -> Point:
    p = mandate.instance
    chosen = mandate.forced | (p.previous > 0) & bool(p.turnover_weight)
    chosen[np.argsort(-mandate.reward)[: 2 * BATCH]] = True
    by_size = np.argsort(-mandate.upper)
    chosen[by_size[: np.searchsorted(np.cumsum(mandate.upper[by_size]), 1.0) + 1]] = True
    while point := solve_on(mandate, np.flatnonzero(chosen), 0.0, (), p.min_tracking_error):
        gains = np.flatnonzero(~chosen & (point.prices < -STILL * mandate.unit**2))
        if not gains.size:
            return point
        chosen[gains[np.argsort(point.prices[gains])[:BATCH]]] = True
    return Point(mandate.benchmark, 0.0, -mandate.reward, 0.0)  # it meets every convex limit


def _above_the_floors(mandate: Mandate, bound: Point) -> Point:
    """With the count still free. It sets out from the bound, and from bets on risky assets."""
    bets = np.zeros((2, len(bound.weights)))
    order = np.argsort(2 * mandate.pull - mandate.cov.diagonal())
    bets[1, order[:5]] = mandate.upper[order[:5]]
    found = []
    for start in (bound.weights + bet - bet.sum() * bound.weights for bet in bets):
        point, value = replace(bound, weights=start), math.inf
        for _ in range(_floors.MOST_STEPS):
            chosen = (point.weights > 1e-6) | (bound.weights > 1e-6)
            outside = np.flatnonzero(~chosen)
            chosen[outside[np.argsort(point.prices[outside])[: BATCH // 2]]] = True
            cuts, floor = (
                _floors.cuts_at(mandate, point.weights),
                mandate.instance.min_tracking_error,
            )
            new = solve_on(mandate, np.flatnonzero(chosen), 0.0, cuts, floor, _floors.LONG_STEP)
            if new is None:
                break
            point, last, value = (
                new,
                value,
                mandate.objective(new.weights) + penalty(mandate) * new.slack,
            )
            if abs(last - value) < 100 * STILL * mandate.unit**2:
                break
        found.append((value, point))
    return min(found, key=lambda pair: pair[0])[1]


def _rounded(mandate: Mandate, weights: fb.Array, prices: fb.Array) -> fb.Indices:
    """The largest weights, then the cheapest assets, up to a count that can hold the budget."""
    p = mandate.instance
    large = np.where(weights > max(p.min_weight / 2, 1e-7), weights, 0.0)
    order = np.lexsort((prices, -large, ~mandate.forced))
    order = order[mandate.eligible[order]]
    room = int(np.searchsorted(np.cumsum(mandate.upper[order]), 1 - 1e-12)) + 1
    wanted = max(np.count_nonzero(large), mandate.fewest, room, int(mandate.forced.sum()))
    count = min(wanted, p.max_assets, int(1 / max(p.min_weight, 1e-9)))
    assets, spare = order[:count], order[count:]
    for i, other in zip(
        range(len(assets) - 1, -1, -1), spare[np.argsort(-mandate.upper[spare])], strict=False
    ):
        if (
            mandate.upper[assets].sum() < 1 - 1e-12
            and mandate.upper[other] > mandate.upper[assets[i]]
        ):
            assets[i] = other
    return np.sort(assets)


def _best_on(mandate: Mandate, assets: fb.Indices, near: fb.Array) -> Candidate | None:
    found = _floors.relaxed(mandate, assets)
    if found is None or not FLOORS & found.broken.keys():
        return found
    tried = (_floors.settle(mandate, assets, start, 1) for start in (found.point.weights, near))
    return min(filter(None, tried), key=lambda each: each.merit, default=None)


def _improve(mandate: Mandate, best: Candidate, progress: Progress, patience: int) -> Candidate:
    least_gain = STILL * mandate.unit**2
    free = _floors.relaxed(mandate, best.assets)
    binding = free is None or bool(FLOORS & free.broken.keys())
    while True:
        if not best.broken:
            progress.offer(best.merit, best.point.weights)
        for assets in _neighbours(mandate, best, patience):
            if not progress.left:
                return best
            progress.iterations += 1
            new = None if binding else _floors.relaxed(mandate, assets)
            if binding or (new and FLOORS & new.broken.keys()):
                new = _floors.settle(mandate, assets, best.point.weights, steps=1)
            if new and new.merit < best.merit - least_gain:
                break
        else:
            new = _floors.settle(mandate, best.assets, best.point.weights) if binding else None
            if not new or new.merit >= best.merit - 100 * least_gain:
                return best
        best = new


def _neighbours(mandate: Mandate, here: Candidate, patience: int) -> Iterator[fb.Indices]:
    """Sets to try: all the changes that promise a gain, then fewer and fewer, then single ones."""
    p, point = mandate.instance, here.point
    bend = np.maximum(point.curvature * mandate.cov.diagonal(), 1e-12 * mandate.unit**2)
    size = np.clip(-point.prices / (2 * bend), p.min_weight, mandate.upper)
    joining = size * (point.prices + bend * size)
    leaving = point.weights * (bend * point.weights - point.prices)
    outside = np.setdiff1d(np.flatnonzero(mandate.eligible), here.assets)
    outside = outside[np.argsort(joining[outside])]
    inside = here.assets[~mandate.forced[here.assets]]
    inside = inside[np.argsort(leaving[inside])]

    def changed(enter: fb.Indices, leave: fb.Indices) -> fb.Indices:
        return np.union1d(np.setdiff1d(here.assets, leave), enter)

    def allowed(enter: int, leave: int) -> bool:
        return mandate.fewest <= len(here.assets) + enter - leave <= p.max_assets

    costs = [
        np.cumsum([0.0, *each]) for each in (joining[outside[:BATCH]], leaving[inside[:BATCH]])
    ]
    counts = [(i, j) for i in range(len(costs[0])) for j in range(len(costs[1])) if allowed(i, j)]
    most = BATCH
    while counts and most > 1:
        i, j = min(
            (c for c in counts if max(c) <= most), key=lambda c: costs[0][c[0]] + costs[1][c[1]]
        )
        if max(i, j) > 1:
            yield changed(outside[:i], inside[:j])
        most = max(i, j) // 2

    enters = [outside[i : i + 1] for i in range(min(patience, len(outside)))] + [outside[:0]]
    leaves = [inside[j : j + 1] for j in range(min(patience, len(inside)))] + [inside[:0]]
    moves = [(a, b) for a in enters for b in leaves if len(a) + len(b) and allowed(len(a), len(b))]
    moves.sort(key=lambda move: joining[move[0]].sum() + leaving[move[1]].sum())
    for enter, leave in moves[:patience]:
        yield changed(enter, leave)
