"""The constraints that tracks share: checked on construction, and judged in an answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from foliobench.problems.arrays import Array, as_number, frozen, sizes_per_asset
from foliobench.problems.errors import InfeasibleError
from foliobench.problems.linear import return_range
from foliobench.problems.market import Market
from foliobench.problems.result import Violation
from foliobench.problems.tolerances import FEASIBILITY, ROUND_OFF


def as_caps(upper: Any, market: Market) -> Array:
    """One cap an asset, none above 1, that together leave room for the whole budget."""
    caps = sizes_per_asset(upper, market.names, "upper")
    if caps.sum() < 1 - ROUND_OFF:
        raise InfeasibleError(
            f"The caps sum to {caps.sum():.12g}, so the weights cannot sum to 1. "
            f"With {len(caps)} assets a common cap must be at least {1 / len(caps):.6g}."
        )
    return frozen(np.minimum(caps, 1.0))


def as_target(value: Any, market: Market, caps: Array) -> float:
    """A target return that some portfolio has."""
    target = as_number(value, "target_return")
    low, high = return_range(market.mean, caps)
    slack = ROUND_OFF * max(abs(target), float(np.median(np.abs(market.mean))))
    if not low - slack <= target <= high + slack:
        raise InfeasibleError(
            f"No portfolio has the target return {target:.12g}. "
            f"The reachable range is {low:.12g} to {high:.12g}."
        )
    return target


def portfolio_violations(market: Market, weights: Array, caps: Array) -> Iterator[Violation]:
    """Fully invested, long-only and within the caps."""
    total = float(weights.sum())
    if abs(total - 1) > FEASIBILITY:
        yield Violation("budget", abs(total - 1), f"the weights sum to {total:.10g}, not 1")
    i = int(weights.argmin())
    if weights[i] < -FEASIBILITY:
        message = f"asset {market.names[i]} has the negative weight {weights[i]:.6g}"
        yield Violation("long-only", float(-weights[i]), message)
    i = int((weights - caps).argmax())
    if weights[i] > caps[i] + FEASIBILITY:
        message = f"asset {market.names[i]} has weight {weights[i]:.10g}, over its cap {caps[i]:g}"
        yield Violation("cap", float(weights[i] - caps[i]), message)


def return_violations(mean: Array, weights: Array, target: float) -> Iterator[Violation]:
    """The expected return equals the target."""
    achieved = float(mean @ weights)
    # One huge mean must not loosen the test for portfolios that do not hold it.
    sizes = np.abs(mean)
    scale = max(float(sizes @ np.abs(weights)), float(np.median(sizes)) or float(sizes.mean()))
    if abs(achieved - target) > FEASIBILITY * scale:
        message = f"the expected return is {achieved:.10g}, not {target:.10g}"
        yield Violation("return", abs(achieved - target), message)


def clear_dust(weights: Array, caps: Array, threshold: float, mean: Array | None = None) -> Array:
    """Zero the weights below `threshold`; the others make up the budget and the return."""
    cleared = np.where(weights < threshold, 0.0, weights)
    free = (cleared > 0) & (cleared < caps - threshold)
    rows = np.ones((1, len(weights))) if mean is None else np.vstack([np.ones_like(mean), mean])
    root = np.sqrt(cleared[free])  # small weights move least, so that they stay positive
    cleared[free] += root * np.linalg.lstsq(rows[:, free] * root, rows @ (weights - cleared))[0]
    return cleared
