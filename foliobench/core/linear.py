"""Linear programs over portfolios, solved exactly with no solver: the checker's lower bounds."""

import numpy as np

from foliobench.core.arrays import Array


def cheapest_portfolio(cost: Array, upper: Array) -> Array:
    """The minimiser of cost's over Σs = 1, 0 ≤ s ≤ upper: fill the cheapest assets first."""
    order = np.argsort(cost)
    caps = upper[order]
    weights = np.empty_like(cost)
    weights[order] = np.clip(1.0 - (np.cumsum(caps) - caps), 0.0, caps)
    return weights


def cheapest_within(cost: Array, lower: Array, upper: Array) -> Array:
    """The same over lower ≤ s ≤ upper: what the lower bounds leave of the budget is shared out."""
    spare = 1.0 - lower.sum()
    if spare <= 0:
        return lower
    return np.asarray(
        lower + spare * cheapest_portfolio(cost, np.minimum((upper - lower) / spare, 1.0))
    )


def return_range(mean: Array, upper: Array) -> tuple[float, float]:
    """The least and the greatest expected return of any portfolio."""
    low, high = cheapest_portfolio(mean, upper), cheapest_portfolio(-mean, upper)
    return float(mean @ low), float(mean @ high)


def least_cost(cost: Array, upper: Array, excess: Array) -> float:
    """The minimum of cost's over portfolios with excess's = 0.

    For any multiplier ν, the least of (cost − ν·excess)'s over all portfolios is a lower bound.
    That is concave and piecewise linear in ν, so intersecting its two outer pieces finds the top.
    """
    low, high = cheapest_portfolio(excess, upper), cheapest_portfolio(-excess, upper)
    # A target on the edge of the range may lie outside it by round-off.
    excess = excess - np.clip(0.0, excess @ low, excess @ high)
    noise = 1e-15 * float(np.abs(excess) @ (low + high))
    split = np.clip(0.0, excess @ low + noise, excess @ high - noise)
    best = float(cost @ cheapest_portfolio(cost, upper))
    for _ in range(100):
        width = excess @ (high - low)
        if width <= 4 * noise:
            break
        priced = cost - cost @ (high - low) / width * excess
        vertex = cheapest_portfolio(priced, upper)
        best = max(best, float(priced @ vertex))
        if priced @ (low - vertex) <= 1e-15 * np.abs(priced) @ (low + vertex):
            break
        if excess @ vertex < split:
            low = vertex
        else:
            high = vertex
    return best
