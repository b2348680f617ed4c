"""Track the S&P 500 with 30 stocks, and see how closely they follow it in the weeks after.

The data set is downloaded on first use.
"""

import foliobench as fb

market = fb.load_market("bruni-sp500")
returns, index = market.returns, market.index
past = fb.Market.from_returns(returns[:520], index=index[:520])

instance = fb.Cardinality(past.relative_to_index(), target_return=None, max_assets=30)
weights = fb.solve(instance).weights

differences = returns @ weights - index
for period, weeks in (("in sample", differences[:520]), ("out of sample", differences[520:])):
    print(f"tracking error {period}: {weeks.std(ddof=1) * 52**0.5:.2%} a year")
