"""The two non-convex floors on a fixed set of assets: linearise, solve, and repeat."""

from dataclasses import dataclass

import numpy as np

import foliobench as fb
from reference_impls.active._convex import MARGIN, Cut, Point, penalty, solve_on
from reference_impls.active._mandate import Mandate

MAX_STEPS = 12
MIN_GAIN = 1e-6  # a gain below this share of the squared floor is no move
# Full weight on the risk would hold each step close to the last, where the floor touches its cut.
LOW_RISK_WEIGHT = 0.03


@dataclass(frozen=True)
class Candidate:
    """A portfolio on a set of assets. Its merit is its objective, and a charge for any miss."""

    assets: fb.Indices
    point: Point
    violations: dict[str, float]
    merit: float


def cuts_at(mandate: Mandate, weights: fb.Array) -> list[Cut]:
    """Half-spaces that lie wholly above the floors, and touch them near these weights."""
    instance, benchmark, cuts = mandate.instance, mandate.benchmark, []
    if instance.min_tracking_error and (error := mandate.tracking_error(weights)):
        slope = mandate.risk_gradient(weights) / (error * mandate.risk_unit)
        floor = instance.min_tracking_error * (1 + MARGIN) / mandate.risk_unit
        cuts.append((-slope, float(-floor - slope @ benchmark)))
    if instance.min_active_share:
        # Each asset counts with its weight or its benchmark's. The overweights alone may leave no
        # room, and those that are cheapest to sell then count with their weights too.
        under = weights < benchmark
        min_weights = np.maximum(mandate.lower, instance.min_weight) * (weights > 1e-6)
        room = 1 - instance.min_active_share - np.where(under, min_weights, benchmark).sum()
        movable = np.flatnonzero(~under & (benchmark > min_weights))
        for i in movable[np.argsort(weights[movable] / benchmark[movable])]:
            if room < -1e-9:
                under[i], room = True, room + benchmark[i] - min_weights[i]
        side = 1 - instance.min_active_share - benchmark[~under].sum()
        cuts.append((under.astype(float), float(side)))
    return cuts


def _step(
    mandate: Mandate, assets: fb.Indices, cuts: list[Cut], risk_weight: float = 1.0
) -> Candidate | None:
    """One convex solve under these cuts, judged against the true limits."""
    instance = mandate.instance
    point = solve_on(
        mandate, assets, instance.min_weight, cuts, instance.min_tracking_error, risk_weight
    )
    if point is None:
        return None
    violations = mandate.violations(point.weights)
    merit = mandate.objective(point.weights) + penalty(mandate) * sum(violations.values())
    return Candidate(assets, point, violations, merit)


def relaxed(mandate: Mandate, assets: fb.Indices) -> Candidate | None:
    """Solve without the floors. An answer that still meets them is the best on these assets."""
    return _step(mandate, assets, [])


def meet_floors(
    mandate: Mandate, assets: fb.Indices, start: fb.Array, steps: int = MAX_STEPS
) -> Candidate | None:
    """Linearise the floors at `start` and solve, then again at each answer until nothing moves."""
    best = _step(mandate, assets, cuts_at(mandate, start))
    if best is None or steps == 1:
        return best
    for risk_weight in (LOW_RISK_WEIGHT, 1.0):
        last = best
        for _ in range(steps // 2):
            new = _step(mandate, assets, cuts_at(mandate, last.point.weights), risk_weight)
            if new is None:
                break
            converged = abs(new.merit - last.merit) < MIN_GAIN * mandate.risk_unit**2
            best, last = min(best, new, key=lambda each: each.merit), new
            if converged:
                break
    return best
