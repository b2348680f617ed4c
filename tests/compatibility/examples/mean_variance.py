"""The least risky portfolio that returned 18% a year, with at most a fifth in any stock."""

import foliobench as fb

market = fb.load_market("sample")  # or fb.read_market("prices.csv")
instance = fb.MeanVariance(market, target_return=0.18 / 252, upper=0.2)
result = fb.solve(instance)
verdict = fb.verify(instance, result)

print(result.to_pandas().nlargest(5))
print(f"feasible: {verdict.feasible}, gap: {verdict.gap:.0e}")
