"""Small cardinality instances of every kind, and their optimum on each support."""

import itertools
from types import SimpleNamespace

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import foliobench as fb

from support.limits import by_clarabel

COVARIANCES = ["dominant", "factors", "bare factors", "diagonal", "tied", "singular", "riskless"]


def market_of(kind, n, random):
    mean = random.choice([0.01, 0.02, 0.03], n) if kind == "tied" else random.uniform(0, 0.03, n)
    loadings, specific = random.normal(0.5, 0.5, (n, 2)), random.uniform(0.5, 4, n)
    if kind == "dominant":
        noise = random.uniform(0, 0.1, (n, n))
        return fb.Market(mean, noise + noise.T + np.diag(specific + 1))
    if kind == "singular":
        return fb.Market(mean, loadings @ loadings.T)
    if kind == "tied":
        return fb.Market(mean, 0.2 + np.eye(n))
    if kind == "riskless":
        loadings[0] = specific[0] = 0.0
    specific *= random.random(n) < (0.5 if kind == "bare factors" else 1)
    return fb.Market.from_factors(mean, loadings * (kind != "diagonal"), specific)


def random_instance(seed, most=7):
    """An instance that may have no portfolio, or None if its construction shows that."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, most + 1))
    market = market_of(COVARIANCES[seed % len(COVARIANCES)], n, random)
    floors = [0.0, 0.25, random.uniform(0.05, 0.45, n), random.choice([0, 0.2, 0.3], n)]
    caps = [1.0, 0.5, random.uniform(0.2, 0.9, n)]
    level = float(np.quantile(market.mean, random.uniform(0.2, 0.8)))
    target, min_return = [(None, None), (level, None), (None, level)][random.integers(3)]
    limits = [
        fb.Limit.group("first", range(n // 2), *np.sort(random.uniform(0, 1, 2))),
        fb.Limit("beta", random.normal(1, 0.4, n), 0.9, None),
    ]
    try:
        return fb.Cardinality(
            market,
            target,
            [None, 2, 3, 4][random.integers(4)],
            floors[random.integers(4)],
            caps[random.integers(3)],
            min_return=min_return,
            limits=limits[: random.choice([0, 0, 1, 2])],
        )
    except fb.InfeasibleError:
        return None


@st.composite
def instances(draw):
    instance = random_instance(draw(st.integers(0, 10**6)))
    assume(instance is not None)
    return instance


def by_support(instance):
    """The least variance for each set of assets that can be held, by Clarabel."""
    market, n, found = instance.market, len(instance.upper), {}
    for size in range(1, (instance.max_assets or n) + 1):
        for support in itertools.combinations(range(n), size):
            held = np.isin(np.arange(n), support)
            lower, upper = held * instance.min_weight, held * instance.upper
            if lower.sum() > 1 + 1e-12 or upper.sum() < 1 - 1e-12 or (lower > upper).any():
                continue
            x = by_clarabel(SimpleNamespace(**vars(instance) | _bounded(instance, lower, upper)))
            inside = np.all((lower - 1e-8 <= x) & (x <= upper + 1e-8))
            if inside and not list(instance.constraints.violations(x)):
                found[support] = float(x @ market.cov @ x)
    return found


def _bounded(instance, lower, upper):
    kept = {key: getattr(instance, key) for key in ("limits", "min_return")}
    return {**kept, "lower": lower, "upper": upper}
