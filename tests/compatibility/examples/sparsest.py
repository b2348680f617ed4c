"""The fewest stocks that returned 18% a year within a volatility of 19%."""

import foliobench as fb

instance = fb.Sparsest(fb.load_market("sample"), 0.18 / 252, max_variance=0.19**2 / 252)
result = fb.solve(instance)
weights = result.to_pandas()

print(weights[weights > 0])
print(f"feasible: {fb.verify(instance, result).feasible}")
