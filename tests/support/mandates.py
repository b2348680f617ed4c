"""Small instances of the active track, each built around a feasible portfolio."""

import inspect

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

import foliobench as fb
from foliobench.data.hard_cases import returns

LOOSE = {
    "max_active_weight": 1.0,
    "sector_limit": 1.0,
    "cap_group_limit": 1.0,
    "beta_limit": 9.0,
    "min_assets": 1,
    "min_active_share": 0.0,
    "min_tracking_error": 0.0,
    "max_tracking_error": 9.0,
}


def mandates(floors=True, most=6):
    """A strategy that draws (instance, a feasible portfolio)."""
    return st.integers(0, 10**6).map(lambda seed: mandate(seed, floors, most))


def mandate(seed, floors=True, most=6):
    """The limits lie close round a portfolio far from the benchmark, so that most of them bind."""
    random = np.random.default_rng(seed)
    n = int(random.integers(max(4, most - 3), most + 1))
    cov = 50 * np.cov(returns(n, 30, seed).T)
    benchmark, beta = random.dirichlet(np.full(n, 3)), random.uniform(0.5, 1.5, n)
    held, witness = random.permutation(n)[: random.integers(n // 2, n)], np.zeros(n)
    witness[held] = 0.7 * random.dirichlet(np.ones(len(held))) + 0.3 / len(held)
    sectors, sizes, d = np.arange(n) % 2, np.arange(n) // 3, witness - benchmark
    error, share = (d @ cov @ d) ** 0.5, np.abs(d).sum() / 2
    # A small α leaves the portfolio on its floors, and a large one drives it to its caps.
    alpha = error**2 * random.choice([0.3, 10]) * random.normal(size=n)
    limits = {
        "max_active_weight": 1.1 * np.abs(d).max(),
        "sector_limit": abs(d[sectors == 0].sum()) + 0.05,
        "cap_group_limit": np.abs(np.bincount(sizes, d)).max() + 0.05,
        "beta_limit": abs(beta @ d) + 0.02,
        "min_assets": len(held),
        "max_assets": len(held) + int(random.integers(2)),
        "min_weight": 0.8 * witness[held].min(),
        "min_active_share": 0.85 * share * floors,
        "max_active_share": random.choice([1.0, share + 0.02]),
        "min_tracking_error": 0.85 * error * floors,
        "max_tracking_error": 1.15 * error,
    }
    if random.integers(2):
        limits |= {"previous": random.dirichlet(np.ones(n)), "turnover_weight": error**2 / 2}
    if random.integers(2):
        radii = random.uniform(0, np.abs(alpha).max() / 2, n)
        limits |= {"alpha_radius": radii, "gamma": random.choice([1, 2.5])}
    return fb.Active(fb.Market(alpha, cov), benchmark, beta, sectors, sizes, **limits), witness


def changed(instance, **changes):
    """The instance with other limits."""
    names = list(inspect.signature(fb.Active).parameters)
    return fb.Active(**{name: getattr(instance, name) for name in names} | changes)


def least_by_supports(p, supports):
    """The optimum with no floors, by cvxpy on each support."""
    n, best = len(p.benchmark), np.inf
    for support in supports:
        inside, x = np.isin(np.arange(n), list(support)), cp.Variable(n)
        d = x - p.benchmark
        risk = cp.quad_form(d, cp.psd_wrap(p.market.cov))
        limits = [cp.sum(x) == 1, x >= p.min_weight * inside, x <= inside]
        limits += [cp.abs(d) <= p.max_active_weight, cp.abs(p.beta @ d) <= p.beta_limit]
        limits += [risk <= p.max_tracking_error**2, cp.norm1(d) / 2 <= p.max_active_share]
        for labels, limit in ((p.sectors, p.sector_limit), (p.cap_groups, p.cap_group_limit)):
            limits += [cp.abs((np.array(labels) == g) @ d) <= limit for g in set(labels)]
        objective = risk - p.market.mean @ d + p.turnover_weight * cp.norm1(x - p.previous)
        if p.gamma:
            objective += cp.dotsort(
                cp.multiply(p.alpha_radius, cp.abs(d)), np.clip(p.gamma - np.arange(n), 0, 1)
            )
        best = min(best, cp.Problem(cp.Minimize(objective), limits).solve(cp.CLARABEL))
    return best
