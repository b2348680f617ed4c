"""Small instances of the active track, each built around a feasible portfolio."""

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


@st.composite
def mandates(draw, floors=True, most=6):
    """(instance, a feasible portfolio)"""
    n, random = draw(st.integers(3, most)), np.random.default_rng(draw(st.integers(0, 10**6)))
    table = returns(n, 30, int(random.integers(10**6)))
    market = fb.Market(random.normal(0, 0.01, n), 50 * np.cov(table.T))
    benchmark, beta = random.dirichlet(np.full(n, 3)), random.uniform(0.5, 1.5, n)
    held, witness = random.permutation(n)[: random.integers(2, n)], np.zeros(n)
    witness[held] = 0.9 * random.dirichlet(np.ones(len(held))) + 0.1 / len(held)
    sectors, sizes, d = np.arange(n) % 2, np.arange(n) // 3, witness - benchmark
    error, share = (d @ market.cov @ d) ** 0.5, np.abs(d).sum() / 2
    limits = {
        "max_active_weight": 1.3 * np.abs(d).max(),
        "sector_limit": abs(d[sectors == 0].sum()) + 0.1,
        "cap_group_limit": np.abs(np.bincount(sizes, d)).max() + 0.1,
        "beta_limit": abs(beta @ d) + 0.05,
        "min_assets": len(held) - 1,
        "max_assets": len(held) + draw(st.integers(0, 1)),
        "min_weight": 0.02,
        "min_active_share": 0.7 * share * floors,
        "max_active_share": draw(st.sampled_from([1.0, share + 0.05])),
        "min_tracking_error": 0.7 * error * floors,
        "max_tracking_error": 1.4 * error,
    }
    if draw(st.booleans()):
        limits |= {"previous": random.dirichlet(np.ones(n)), "turnover_weight": 0.003}
    if draw(st.booleans()):
        limits |= {
            "alpha_radius": random.uniform(0, 0.01, n),
            "gamma": draw(st.sampled_from([1, 2.5])),
        }
    return fb.Active(market, benchmark, beta, sectors, sizes, **limits), witness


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
