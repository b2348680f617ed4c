"""The least risky portfolio of the last quarter, once three days are dropped as outliers."""

import foliobench as fb

whole = fb.load_market("sample")
market = fb.Market.from_returns(whole.returns[-63:], names=whole.names, dates=whole.dates[-63:])
instance = fb.ScenarioFilter(market, min_return=0.0, drop=3)
result = fb.solve(instance)

print(result.to_pandas().nlargest(5))
print("dropped:", [market.dates[row] for row in result.dropped])
print(f"feasible: {fb.verify(instance, result).feasible}")
