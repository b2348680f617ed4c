"""Made-up daily prices, and an account that trades shares, as an oracle for backtests."""

import numpy as np
import pandas as pd

TICKERS = ["KO", "PG", "JNJ", "WMT", "JPM", "XOM", "MSFT", "NVDA"]


def prices(days=400, assets=8, seed=3):
    random = np.random.default_rng(seed)
    own = np.linspace(0.007, 0.02, assets) * random.standard_normal((days, assets))
    returns = 0.0005 + 0.009 * random.standard_normal((days, 1)) + own
    names = TICKERS[:assets] if assets <= len(TICKERS) else [f"S{j}" for j in range(assets)]
    dates = pd.bdate_range("2019-03-04", periods=days, name="Date")
    return pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, names)


def wealth_of_equal_weights(table, window, hold, members=lambda day: slice(None)):
    """What 1 grows to in shares, each valued at its last price. `members` chooses what to buy."""
    last, wealth = table.ffill(), 1.0
    for day in range(window, len(table) - 1, hold):
        bought = last.iloc[day][members(day)]
        shares = wealth / len(bought) / bought
        wealth = (shares * last.iloc[min(day + hold, len(table) - 1)]).sum()
    return wealth


def equal_weights(past, _):
    return np.full(len(past.names), 1 / len(past.names))


def inverse_variance(past, _):
    return pd.Series(1 / past.cov.diagonal() / (1 / past.cov.diagonal()).sum(), past.names)
