"""The methods' own test of a portfolio. The checker has another, so no fault hides in both."""

import numpy as np

import foliobench as fb

TOLERANCE = 9e-9  # a little inside the checker's


def broken_row(constraints: fb.Constraints, weights: fb.Array) -> str | None:
    """Name the first row that the weights miss by more than round-off, or return None."""
    values = constraints.rows @ weights
    limits = values.clip(constraints.low, constraints.high)
    misses = abs(values - limits)
    if not misses[0] <= TOLERANCE:
        return constraints.names[0]
    for k in map(int, misses[1:].nonzero()[0] + 1):
        sizes, unit = abs(constraints.rows[k]), max(abs(limits[k]), 1.0)
        terms, typical = sizes @ abs(weights), np.median(sizes) or sizes.mean()
        allowed = TOLERANCE * max(terms, min(typical, unit))
        if limits[k]:  # huge terms that cancel excuse no more than their own round-off
            allowed = min(allowed, max(100 * TOLERANCE * unit, 9e-15 * terms))
        if not misses[k] <= allowed:
            return constraints.names[k]
    return None


def is_portfolio(constraints: fb.Constraints, weights: fb.Array) -> bool:
    """Tell whether any weights keep to their bounds and to the rows."""
    within = weights.clip(constraints.lower, constraints.upper)
    outside = abs(weights - within)
    if not (outside.max() <= TOLERANCE and outside.sum() <= 10 * TOLERANCE):
        return False
    if outside.any() and broken_row(constraints, within):
        return False
    return not broken_row(constraints, weights)


def is_rebalanced(instance: fb.Rebalance, weights: fb.Array) -> bool:
    """Tell whether the weights are a portfolio, within the turnover and the gross exposure."""
    terms = instance.terms
    return bool(
        abs(weights - terms.holdings).sum() <= terms.max_turnover + TOLERANCE
        and abs(weights).sum() <= terms.max_gross + TOLERANCE
        and is_portfolio(instance.constraints, weights)
    )
