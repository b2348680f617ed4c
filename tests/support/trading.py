"""Rebalancing problems as plain keywords, and their optima by Clarabel through cvxpy."""

import math

import cvxpy as cp
import numpy as np

import foliobench as fb


def right_values_market():
    sample = fb.load_market("sample")
    return fb.Market.from_returns(sample.returns[-750:], names=sample.names)


def stated(market, holdings, **given):
    """The variable, its variance, its net return for each period, and its constraints."""
    n, get = len(market.mean), given.get
    x, h = cp.Variable(n), np.broadcast_to(holdings, n)
    values, vectors = np.linalg.eigh(market.cov)
    root = (vectors * np.sqrt(values.clip(0))).T
    variance = cp.sum_squares(100 * root @ (x - (get("benchmark") or 0.0))) / 1e4
    paid = cp.sum(cp.multiply(get("cost", 0.0), cp.abs(x - h)))
    if np.any(get("impact", 0.0)):
        paid += cp.sum(cp.multiply(given["impact"], cp.abs(x - h) ** 1.5))
    net = market.mean @ x - get("short_fee", 0.0) * cp.sum(cp.neg(x)) - paid / get("horizon", 1)
    rules = [cp.sum(x) == 1, x >= get("lower", 0.0), x <= get("upper", 1.0)]
    for key, size in (("max_turnover", cp.norm1(x - h)), ("max_gross", cp.norm1(x))):
        rules += [] if get(key) is None else [size <= given[key]]
    for limit in get("limits", ()):
        value = limit.row(market.names) @ x
        rules += [] if limit.low is None else [value >= limit.low]
        rules += [] if limit.high is None else [value <= limit.high]
    return x, variance, net, rules


def least(objective, rules, scale=1.0):
    """Infinite if nothing is feasible."""
    problem = cp.Problem(cp.Minimize(scale * objective), rules)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value / scale


def optimum(market, holdings, risk_aversion, **given):
    _, variance, net, rules = stated(market, holdings, **given)
    if risk_aversion == math.inf:
        return least(variance, rules, 1e4)
    return given.get("horizon", 1) * least(risk_aversion * variance - net, rules, 1e3)


def drawn(seed, impact=False, cost=None):
    """A market, holdings, a risk aversion and keywords. About a third are infeasible."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    n = pick(3, 6, 15, 40)
    periods = pick(max(4, n // 3), n + 30)  # the first makes Σ singular
    returns = random.normal(5e-4, 0.01, (periods, n)) + random.normal(0, 0.01, (periods, 1))
    returns[:, 1] = returns[:, pick(0, 1, 1, 1)]
    market = fb.Market.from_returns(returns)
    market = pick(market, fb.Market(market.mean, market.cov), market.with_factors(2))
    lower, upper = pick(0.0, 0.0, -1 / n, 0.2 / n), pick(1.0, 2 / n)
    h = random.dirichlet(np.ones(n))
    h[1:][random.random(n - 1) < pick(0, 0.5)] = 0
    h /= h.sum()
    on_bounds = np.append([upper, lower], 0.9 * h[2:])
    h = pick(h, h, 0.7 * h, 0 * h, on_bounds, 1.3 * h - 0.3 * h[::-1])
    given = {
        "horizon": pick(1, 21, 252),
        "cost": pick(0.0, 0.001, random.uniform(0, 0.01, n), 10.0) if cost is None else cost,
        "impact": pick(0.05, 0.1 * (random.random(n) < 0.7)) if impact else 0.0,
        "short_fee": pick(0.0, 1e-4),
        "max_turnover": pick(None, None, 0.0, 0.3, 1.2),
        "max_gross": pick(None, None, 1.0, 1.3),
        "benchmark": pick(None, None, 1 / n),
        "lower": lower,
        "upper": upper,
    }
    if n > 3 and random.random() < 0.4:
        band = fb.Limit.group("half", range(n // 2), 0.45, 0.55)
        given["limits"] = [band, fb.Limit("beta", random.normal(1, 0.3, n), *pick((1, 1), (0.9,)))]
    return market, h, pick(0.0, 1.0, 3.0, 50.0, math.inf), given


def nearly_riskless(seed, impact=False):
    """The same for a factor model in which an asset or two has next to no specific risk."""
    random = np.random.default_rng(seed)
    n, k = random.choice([4, 6, 20, 80]), random.integers(1, 4)
    loadings, specific = random.normal(0.005, 0.005, (n, k)), random.uniform(0.005, 0.03, n) ** 2
    funds = random.integers(1, 3)
    specific[:funds] = 10 ** random.uniform(-36, -8, funds)
    loadings[:funds] *= random.choice([1, 1e-3, 0])
    market = fb.Market.from_factors(random.normal(4e-4, 5e-4, n), loadings, specific)
    held = random.dirichlet(np.ones(n)) * (random.random() < 0.3)  # most start from cash
    given = {
        "horizon": 252,
        "cost": random.choice([0, 1e-3]),
        "impact": 0.05 * impact * (np.arange(n) >= funds * random.integers(2)),
        "upper": random.choice([1, 0.3]),
        "lower": random.choice([0, 0, -0.1]),
    }
    return market, held, random.choice([1, 3, 50, 1000]), given
