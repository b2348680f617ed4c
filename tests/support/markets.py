"""Small markets that break portfolio solvers: by name, and as a Hypothesis strategy."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import foliobench as fb


def returns(n, periods, seed=0):
    random = np.random.default_rng(seed)
    common = random.normal(0, 0.02, (periods, 1)) * random.uniform(0.3, 1.5, n)
    own = random.normal(0, 0.02, (periods, n)) * random.uniform(0.5, 2, n)
    return common + own + random.uniform(0, 0.01, n)


def with_means(table, means):
    return table - table.mean(axis=0) + means


def _column(table, j, values):
    table = table.copy()
    table[:, j] = values
    return table


def _symmetric(n):
    """Orthogonal columns of one size, so that all assets enter at once."""
    return np.vstack([np.eye(n), -np.eye(n)]) * 0.05


BASE = returns(6, 24)
MEANS = np.array([0.001, 0.004, 0.002, 0.006, 0.003, 0.005])

# name: (returns, cap)
HARD = {
    "equal means": (with_means(BASE, 0.003), 1.0),
    "tie for the best return": (with_means(BASE, [0.006, 0.001, 0.006, 0.002, 0.006, 0.0]), 1.0),
    "capped tie": (with_means(BASE, [0.004, 0.001, 0.004, 0.009, 0.004, 0.0]), 0.4),
    "identical assets": (np.hstack([BASE, BASE[:, :3]]), 1.0),
    "a mix of others": (_column(BASE, 5, BASE[:, :2].mean(axis=1)), 1.0),
    "riskless asset": (_column(BASE, 2, 0.001), 1.0),
    "two riskless assets": (_column(_column(BASE, 2, 0.001), 4, 0.002), 1.0),
    "no risk at all": (np.tile(MEANS, (8, 1)), 1.0),
    "fewer periods than assets": (returns(9, 5), 1.0),
    "rank one": (np.outer(BASE[:, 0] - BASE[:, 0].mean(), np.linspace(0.5, 2, 6)) + MEANS, 0.5),
    "zero variance": (_column(BASE, 1, 0.01 - BASE[:, 0]), 1.0),
    "caps sum to one": (returns(10, 30), 0.1),
    "corner on the bounds": (with_means(BASE, MEANS), 0.25),
    "entering at once": (with_means(_symmetric(6), [0.01, *[0.002] * 5]), 1.0),
    "a cap of zero": (BASE, np.array([0.0, 1, 0.5, 0.0, 0.3, 1])),
    "one asset": (BASE[:, :1], 1.0),
    "two assets": (BASE[:, :2], np.array([0.3, 0.9])),
    "negative means": (with_means(BASE, -MEANS), 1.0),
    "best is safest": (with_means(_column(BASE, 3, BASE[:, 0] / 100), MEANS), 1.0),
    "percent": (BASE * 100, 0.5),
    "tiny units": (BASE * 1e-4, 0.5),
    "one huge mean": (with_means(BASE, [30.0, *MEANS[1:]]), 1.0),
}


def hard_market(name):
    table, cap = HARD[name]
    return fb.Market.from_returns(table), cap


def reachable(market, cap):
    """The range of expected returns, from SciPy's LP solver."""
    n, size = len(market.mean), np.abs(market.mean).max() or 1.0
    bounds = [(0, c) for c in np.broadcast_to(cap, n)]
    options = {"dual_feasibility_tolerance": 1e-10}
    ends = (
        linprog(
            s * market.mean / size, A_eq=np.ones((1, n)), b_eq=[1], bounds=bounds, options=options
        )
        for s in (1, -1)
    )
    return [float(market.mean @ end.x) for end in ends]


def target_at(market, cap, level):
    low, high = reachable(market, cap)
    return None if level is None else (1 - level) * low + level * high


@st.composite
def markets(draw, most=12, plain=False):
    """(market, caps). Unless plain, with ties, copies, riskless assets and short histories."""
    n = draw(st.integers(1, most))
    periods = draw(st.integers(n + 5, 40) if plain else st.integers(2, 30))
    table = returns(n, periods, draw(st.integers(0, 10**6)))
    asset = st.integers(0, n - 1)
    faults = st.sampled_from(["copy", "mix", "riskless", "hedge", "tie", "negative"])
    for fault in [] if plain else draw(st.lists(faults, max_size=3)):
        i, j = draw(asset), draw(asset)
        table[:, i] = {
            "copy": table[:, j],
            "mix": table.mean(axis=1),
            "riskless": 0.001,
            "hedge": 0.004 - table[:, j],
            "tie": with_means(table[:, i], table[:, j].mean()),
            "negative": table[:, i] - 0.05,
        }[fault]
    cap = draw(st.sampled_from([1.0, 1.0, 1 / n, 1 / max(1, n // 2), 1.3 / n, None]))
    if cap is None:
        cap = np.array(draw(st.lists(st.sampled_from([1, 1.5, 3, 9]), min_size=n, max_size=n))) / n
    market = fb.Market.from_returns(table * draw(st.sampled_from([1, 1, 100, 1e-4])))
    if draw(st.booleans()):
        _ = market.cov  # methods take another path when it is at hand
    return market, cap


LEVELS = st.sampled_from([None, 0.0, 1.0, 0.1, 0.37, 0.5, 0.8, 0.999])


@st.composite
def mean_variance_instances(draw, **options):
    market, cap = draw(markets(**options))
    return fb.MeanVariance(market, target_at(market, cap, draw(LEVELS)), cap)
