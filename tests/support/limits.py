"""Mandates for tests, and an independent solver for them."""

import clarabel
import numpy as np
from hypothesis import strategies as st
from scipy import sparse

import foliobench as fb
from foliobench.core.risk import typical_variance

from support.markets import markets

KINDS = ["group", "dense", "repeat", "budget", "empty", "equal", "touching", "loose", "sum"]


@st.composite
def mandates(draw, most=12, shorts=True, plain=False):
    """(market, keywords, a feasible portfolio). Limits are random, redundant and degenerate."""
    market, cap = draw(markets(most=most, plain=plain))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = len(market.mean)
    form = draw(st.sampled_from(["sample", "sample", "shrunk", "factors"]))
    if form != "sample":
        market = market.shrunk() if form == "shrunk" else market.with_factors(min(2, n))
    upper = np.minimum(np.broadcast_to(cap, n), 1.0)
    floor = draw(st.sampled_from([0.0, 0.0, -0.02, -0.5, 0.3 / n] if shorts else [0.0]))
    lower = np.minimum(floor, upper)
    vertices = [_vertex(random.permutation(n), lower, upper) for _ in range(3)]
    witness = np.mean(vertices[: draw(st.sampled_from([1, 3, 3]))], axis=0)
    rows, limits = [], []
    for k, kind in enumerate(draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=6))):
        row = {
            "dense": random.normal(1, 0.5, n),
            "repeat": 2 * rows[-1] if rows else np.ones(n),
            "sum": np.sum(rows, axis=0) if rows else np.ones(n),
            "budget": np.ones(n),
            "empty": np.zeros(n),
        }.get(kind, 1.0 * (random.random(n) < 0.4))
        below, above = {"equal": (0, 0), "touching": (0, np.inf), "loose": (50, 50)}.get(
            kind, random.uniform(0, 0.1, 2)
        )
        rows.append(row)
        limits.append(fb.Limit(f"{kind} {k}", row, row @ witness - below, row @ witness + above))
    return (
        market,
        {"upper": upper, "limits": limits, **({"lower": lower} if shorts else {})},
        witness,
    )


@st.composite
def mandated_instances(draw, **options):
    market, keywords, witness = draw(mandates(**options))
    kind = draw(st.sampled_from([None, "target_return", "min_return"]))
    return fb.MeanVariance(market, **keywords, **({kind: market.mean @ witness} if kind else {}))


def _vertex(order, lower, upper):
    x = lower.copy()
    for i in order:
        x[i] += max(0.0, min(upper[i] - lower[i], 1 - x.sum()))
    return x


def by_clarabel(instance, risk=1.0, reward=0.0):
    """The weights that minimise risk × x'Σx − reward × μ'x, from the instance's own arguments."""
    market, n = instance.market, len(instance.upper)
    limits = [(each.row(market.names), each.low, each.high) for each in instance.limits]
    floor = instance.target_return if instance.min_return is None else instance.min_return
    limits.append((market.mean, floor, instance.target_return))
    rows, sides = [np.ones(n), *np.eye(n), *-np.eye(n)], [1.0, *instance.upper, *-instance.lower]
    for row, low, high in limits:
        size = np.abs(row).max() or 1.0
        for sign, side in ((-1, low), (1, high)):
            if side is not None:
                rows.append(sign * row / size)
                sides.append(sign * side / size + 1e-12)
    scale = risk * typical_variance(market) + reward * np.abs(market.mean).mean() or 1.0
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(sides) - 1)]
    objective = (
        sparse.csc_matrix(np.triu(2 * risk / scale * market.cov)),
        -reward / scale * market.mean,
    )
    matrix = sparse.csc_matrix(np.array(rows))
    return np.array(
        clarabel.DefaultSolver(*objective, matrix, np.array(sides), cones, settings).solve().x
    )
