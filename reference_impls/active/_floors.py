"""The two non-convex floors on a fixed set of assets: linearise, solve, and repeat."""

from dataclasses import dataclass

import numpy as np

import foliobench as fb
from reference_impls.active._convex import MARGIN, Cut, Point, penalty, solve_on
from reference_impls.active._mandate import Mandate

MOST_STEPS = 12
STILL = 1e-6  # a gain below this share of the squared floor is no move
# Full weight on the risk would hold each step close to the last, where the floor touches its cut.
LONG_STEP = 0.03


@dataclass(frozen=True)
class Candidate:
    """A portfolio on a set of assets. Its merit is its objective, and a charge for any miss."""

    assets: fb.Indices
    point: Point
    broken: dict[str, float]
    merit: float


def cuts_at(mandate: Mandate, weights: fb.Array) -> list[Cut]:
    """Half-spaces that lie wholly above the floors, and touch them near these weights."""
    p, benchmark, cuts = mandate.instance, mandate.benchmark, []
    if p.min_tracking_error and (error := mandate.tracking_error(weights)):
        slope = mandate.risk_gradient(weights) / (error * mandate.unit)
        floor = p.min_tracking_error * (1 + MARGIN) / mandate.unit
        cuts.append((-slope, float(-floor - slope @ benchmark)))
    if p.min_active_share:
        # Each asset counts with its weight or its benchmark's. The overweights alone may leave no
        # room, and those that are cheapest to sell then count with their weights too.
        under = weights < benchmark
        least = np.maximum(mandate.lower, p.min_weight) * (weights > 1e-6)
        room = 1 - p.min_active_share - np.where(under, least, benchmark).sum()
        movable = np.flatnonzero(~under & (benchmark > least))
        for i in movable[np.argsort(weights[movable] / benchmark[movable])]:
            if room < -1e-9:
                under[i], room = True, room + benchmark[i] - least[i]
        side = 1 - p.min_active_share - benchmark[~under].sum()
        cuts.append((under.astype(float), float(side)))
    return cuts


def _step(
    mandate: Mandate, assets: fb.Indices, cuts: list[Cut], risk_weight: float = 1.0
) -> Candidate | None:
    p = mandate.instance
    point = solve_on(mandate, assets, p.min_weight, cuts, p.min_tracking_error, risk_weight)
    if point is None:
        return None
    broken = mandate.broken(point.weights)
    merit = mandate.objective(point.weights) + penalty(mandate) * sum(broken.values())
    return Candidate(assets, point, broken, merit)


def relaxed(mandate: Mandate, assets: fb.Indices) -> Candidate | None:
    """Without the floors. If it meets them all the same, it is the best on these assets."""
    return _step(mandate, assets, [])


def settle(
    mandate: Mandate, assets: fb.Indices, start: fb.Array, steps: int = MOST_STEPS
) -> Candidate | None:
    """From a portfolio near the floors, until nothing moves."""
    best = _step(mandate, assets, cuts_at(mandate, start))
    if best is None or steps == 1:
        return best
    for risk_weight in (LONG_STEP, 1.0):
        last = best
        for _ in range(steps // 2):
            new = _step(mandate, assets, cuts_at(mandate, last.point.weights), risk_weight)
            if new is None:
                break
            still = abs(new.merit - last.merit) < STILL * mandate.unit**2
            best, last = min(best, new, key=lambda each: each.merit), new
            if still:
                break
    return best
